// The one reader of a response's reasoning. Every environment grades what `answerPart` leaves.
import { CODE_SPAN, JSON_STRING, matchFrom } from './fences.js';

/** The tags that open and close a model's reasoning. */
export type ReasoningTags = readonly [open: string, close: string];

/** The tags of today's model families. A chat template may write the opening one itself. */
export const KNOWN_TAGS: readonly ReasoningTags[] = [
  ['<think>', '</think>'], // DeepSeek, Qwen, GLM, Kimi K2, Nemotron, OLMo and most others
  ['<thinking>', '</thinking>'],
  ['<thought>', '</thought>'], // EXAONE Deep
  ['[THINK]', '[/THINK]'], // Magistral, Ministral
  ['<seed:think>', '</seed:think>'],
  ['<mm:think>', '</mm:think>'], // MiniMax M3
  ['<ernie:think>', '</ernie:think>'],
  ['<longcat_think>', '</longcat_think>'],
  ['◁think▷', '◁/think▷'], // Kimi-VL
  ['<|open|>think<|sep|>', '<|close|>think<|sep|>'], // Kimi K3
  ['<|channel>thought', '<channel|>'], // Gemma 4
  ['<|START_THINKING|>', '<|END_THINKING|>'], // Command
  ['<|inner_prefix|>', '<|inner_suffix|>'], // Apertus
  ['<|begin_of_thought|>', '<|end_of_thought|>'], // OpenThinker, Sky-T1
];

/** The sources of two patterns. Only one that comes from a pair of tags can be opened by a template. */
interface Markup {
  open: string;
  close: string;
  tags?: ReasoningTags;
}

const escaped = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
const channel = (names: string): string => String.raw`(?:<\|start\|>assistant)?<\|channel\|>(?:${names})`;

/** In gpt-oss, all is reasoning until the final channel begins. Its `<|end|>` is no guide, as Phi ends a turn so. */
const CHANNELS: Markup[] = [
  { open: channel('analysis|commentary'), close: String.raw`${channel('final')}[^\n]{0,40}?<\|message\|>` },
  // The same, from a decoder that has dropped the special tokens.
  { open: '^analysis(?=[A-Z])', close: 'assistantfinal' },
];

function markupOf(tags: ReasoningTags): Markup {
  // Models mix these two up.
  const close = /^<\/think(ing)?>$/.test(tags[1]) ? '</think(?:ing)?>' : escaped(tags[1]);
  return { open: escaped(tags[0]), close, tags };
}

/** A stretch of reasoning, from the start of its opening tag to the end of its closing one. Either may be missing. */
export interface Reasoning {
  start: number;
  end: number;
  opening?: string;
  closing?: string;
  /** Absent for a channel. */
  tags?: ReasoningTags;
}

const QUOTATION = /`[^`\n]{1,200}`|"[^"\n]{0,200}"|(?<!\w)'[^'\n]{0,200}'(?!\w)/.source;

class Reader {
  private readonly anyTag: RegExp;
  private readonly inProse: RegExp;
  private readonly inCode: RegExp;
  private readonly markups: (Markup & { opens: RegExp; closes: RegExp; unquotedClosing: RegExp })[];

  constructor(markups: Markup[]) {
    const tags = markups.flatMap(({ open, close }) => [open, close]).join('|');
    this.anyTag = new RegExp(tags, 'g');
    this.inProse = new RegExp(`(${tags})|(\`{3,})|${JSON_STRING.source}|${QUOTATION}`, 'g');
    this.inCode = new RegExp(`(${tags})|(\`{3,})|${CODE_SPAN}`, 'g');
    this.markups = markups.map((markup) => ({
      ...markup,
      opens: new RegExp(markup.open, 'y'),
      closes: new RegExp(markup.close, 'y'),
      unquotedClosing: new RegExp(`(?<![^\`]\`|['"])(?:${markup.close})|(?:${markup.close})(?!['"]|\`[^\`])`, 'g'),
    }));
  }

  stretchesIn(text: string): Reasoning[] {
    let stretches: Reasoning[] = [];
    for (let tag = this.nextTag(text, 0); tag; tag = this.nextTag(text, stretches[stretches.length - 1].end)) {
      const { 0: written, index } = tag;
      const opened = this.markups.find(({ opens }) => matchFrom(opens, text, index));
      if (opened) {
        const closing = matchFrom(opened.unquotedClosing, text, index + written.length);
        const end = closing ? closing.index + closing[0].length : text.length;
        stretches.push({ start: index, end, opening: written, closing: closing?.[0], tags: opened.tags });
      } else {
        // Chat templates put the opening tag in the prompt, so all before a lone closing tag is reasoning.
        const { tags } = this.markups.find(({ closes }) => matchFrom(closes, text, index)) ?? {};
        const opening = stretches[0]?.start === 0 ? stretches[0].opening : undefined;
        stretches = [{ start: 0, end: index + written.length, opening, closing: written, tags }];
      }
    }
    return stretches;
  }

  /** Passes over a tag that is only mentioned: in quotes, or in a string, comment or pattern of a code block. */
  private nextTag(text: string, from: number): RegExpExecArray | undefined {
    const first = matchFrom(this.anyTag, text, from);
    if (!first || first.index === from) return first;
    let pattern = this.inProse;
    for (let found = matchFrom(pattern, text, from); found;) {
      const [{ length }, tag, fence] = found;
      if (tag) return found;
      if (fence) pattern = pattern === this.inProse ? this.inCode : this.inProse;
      found = matchFrom(pattern, text, found.index + length);
    }
    return undefined;
  }
}

const KNOWN_MARKUPS = [...KNOWN_TAGS.map(markupOf), ...CHANNELS];
const readers = new Map<string, Reader>();

/** The stretches of a response's reasoning, in order. `own` tags are read beside the known ones. */
export function reasoningIn(response: string, own?: ReasoningTags): Reasoning[] {
  const key = own?.join('\n') ?? '';
  const reader = readers.get(key) ?? new Reader(own ? [markupOf(own), ...KNOWN_MARKUPS] : KNOWN_MARKUPS);
  if (readers.size > 16) readers.clear();
  readers.set(key, reader);
  return reader.stretchesIn(response);
}

/**
 * What a response says outside its reasoning. Reasoning that is never closed runs to the end.
 *
 * @example
 * answerPart('[THINK]Is it 6?[/THINK]7'); // '7'
 * answerPart('<think>It may be 7, or'); // ''
 * answerPart('<draft>6</draft>7', ['<draft>', '</draft>']); // '7'
 */
export function answerPart(response: string, own?: ReasoningTags): string {
  const stretches = reasoningIn(response, own);
  if (stretches.length === 0) return response;
  const between = stretches.map(({ start }, index) => response.slice(stretches[index - 1]?.end ?? 0, start));
  const rest = response.slice(stretches[stretches.length - 1].end).replace(/<\|return\|>$/, '');
  return [...between.filter(Boolean), rest].join('\n');
}

/** The response with `<think>` tags in place of its `own`, so that a verifier needs no setting to read it. */
export function withThinkTags<R>(response: R, own: ReasoningTags | undefined): R | string {
  if (!own || typeof response !== 'string') return response;
  const stretches = reasoningIn(response, own);
  const rewritten = stretches.map(({ start, end, opening = '', closing = '' }, index) => {
    const thought = response.slice(start + opening.length, end - closing.length).replace(/<\/think(?:ing)?>/g, '');
    return `${response.slice(stretches[index - 1]?.end ?? 0, start)}<think>${thought}${closing && '\n</think>'}`;
  });
  return rewritten.join('') + response.slice(stretches.at(-1)?.end ?? 0);
}

/** The tags whose opening one ends a prompt, as some chat templates have it. */
export const tagsOpenedBy = (prompt: string, own?: ReasoningTags): ReasoningTags | undefined =>
  [...(own ? [own] : []), ...KNOWN_TAGS].find(([open]) => prompt.trimEnd().endsWith(open));
