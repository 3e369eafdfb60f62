// The caller's own words for what a language model is told.
import { z } from 'zod';
import { LIMITS } from '../limits.js';
import { suggestion } from '../validation.js';
import type { verdictSchema } from './common.js';

const FIELDS = ['detail', 'reason', 'extracted'] as const;
/** LaTeX, such as `\boxed{answer}`, `\frac{a}{b}` and `x^{n}`, comes first so that it is passed over. */
const LATEX_OR_FIELD = /(?:\\[a-zA-Z]+|[_^])(?:\{[^{}]*\})+|\{([a-zA-Z_][\w.]*)\}/g;

const isKnown = (name: string): name is (typeof FIELDS)[number] => FIELDS.some((field) => field === name);

const fieldsIn = (feedback = ''): string[] => [...feedback.matchAll(LATEX_OR_FIELD)].flatMap((match) => match[1] ?? []);

const wording = z.string().max(LIMITS.promptLength);
const tag = z.string().trim().min(1).max(100);

export const promptsSchema = z
  .strictObject({
    system: wording.optional().describe("A system message, in place of the problem's own if that has one."),
    user: wording
      .refine((template) => template.split('{problem}').length === 2, 'must hold {problem} exactly once')
      .optional()
      .describe("The message that asks the question, with `{problem}` for the statement. Default: the task's."),
    feedback: wording
      .optional()
      .describe(
        "The message after a failed attempt, with `{detail}`, `{reason}` and `{extracted}` for its verdict's. " +
          "Default: the task's.",
      ),
    literalFeedback: z
      .boolean()
      .optional()
      .describe('True sends `feedback` as it stands, and false makes an unknown field in it an error.'),
    restate: z.boolean().optional().describe('Repeat that message after the feedback. Default: no.'),
    reasoningTags: z
      .tuple([tag, tag])
      .refine(
        ([open, close]) => !open.startsWith(close) && !close.startsWith(open),
        'neither tag may begin with the other',
      )
      .optional()
      .describe("The tags that open and close the model's reasoning, if verk does not know them."),
  })
  .check((context) => {
    const { feedback, literalFeedback } = context.value;
    const unknown = literalFeedback === false && fieldsIn(feedback).find((name) => !isKnown(name));
    if (!unknown) return;
    const known = '; the fields are {detail}, {reason} and {extracted}, and literalFeedback = true turns them off';
    const message = `unknown field {${unknown.slice(0, 40)}}${suggestion(unknown, FIELDS) || known}`;
    context.issues.push({ code: 'custom', input: feedback, path: ['feedback'], message });
  });
export type Prompts = z.infer<typeof promptsSchema>;

/** Settles `literalFeedback` where it is open and matters. Stored prompts that leave it open are from before fields. */
export function withLiteralFeedback(prompts: Prompts, origin: 'new' | 'stored'): Prompts {
  const isOpen = prompts.literalFeedback === undefined && fieldsIn(prompts.feedback).length > 0;
  return isOpen ? { ...prompts, literalFeedback: origin === 'stored' } : prompts;
}

/** One pass, so that a field's name inside a model's answer stays text. */
export function filledFeedback(
  { feedback, literalFeedback }: Prompts,
  verdict: z.infer<typeof verdictSchema>,
): string | undefined {
  if (literalFeedback) return feedback;
  let room: number = LIMITS.promptLength;
  return feedback?.replace(LATEX_OR_FIELD, (whole, name: string | undefined) => {
    if (name === undefined || !isKnown(name)) return whole;
    const value = String(verdict[name] ?? '').slice(0, room);
    room -= value.length;
    return value;
  });
}
