// A form is the way in which one family of models writes its tool calls.
import { reasoningIn, type ReasoningTags } from '../../../../shared/environments/reasoning.js';
import type { Tool, ToolCall } from '../../../../shared/message.js';

/** A call as a model writes it, which is without an id. */
export type Call = Omit<ToolCall, 'id'>;

/** A stretch of text that holds calls. */
export interface Span {
  start: number;
  end: number;
  calls: Call[];
  isBroken?: boolean;
}

export interface ToolForm {
  name: string;
  /** All that is meant as a call, in order. It knows nothing of reasoning, and never throws. */
  spansIn(text: string, tools: readonly Tool[]): Span[];
  /** What stands between two calls, where the template writes only one. Default: a line break. */
  separator?: string;
  /** True if the family's templates can only list arguments key by key, and so cannot show broken JSON. */
  needsObject?: boolean;
}

export interface Reply {
  /** The text outside the calls, with any reasoning. */
  content: string;
  calls: Call[];
}

type Stretch = Pick<Span, 'start' | 'end'>;

/** What lies before, between and after `stretches`. */
const gapsIn = (text: string, stretches: readonly Stretch[]): Stretch[] =>
  [...stretches, { start: text.length }].map(({ start }, at) => ({ start: stretches[at - 1]?.end ?? 0, end: start }));

/** Undefined if `text` calls nothing outside its reasoning. */
export function readReply(
  text: string,
  form: ToolForm,
  tools: readonly Tool[],
  ownTags?: ReasoningTags,
): Reply | undefined {
  // A reasoning tag in an argument is mere text, so whole calls are blanked before the reasoning is looked for.
  const whole = form.spansIn(text, tools).filter(({ isBroken }) => !isBroken);
  const blanked = gapsIn(text, whole).reduce((head, { start, end }) => head.padEnd(start) + text.slice(start, end), '');
  const spans = gapsIn(text, reasoningIn(blanked, ownTags)).flatMap(({ start, end }) =>
    form
      .spansIn(text.slice(start, end), tools)
      .map((span) => ({ ...span, start: start + span.start, end: start + span.end })),
  );
  if (spans.length === 0) return undefined;
  const outside = gapsIn(text, spans).map(({ start, end }) => text.slice(start, end).trim());
  return { content: outside.filter(Boolean).join('\n'), calls: spans.flatMap(({ calls }) => calls) };
}
