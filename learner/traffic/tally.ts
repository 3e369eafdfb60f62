// What a file of records shows. It is read as a stream, and nothing that is kept grows with the file.
import { z } from 'zod';
import { VerkError } from '../../shared/errors.js';
import { isRecord } from '../../shared/rows/record.js';
import { describePlace, TASK_READING } from '../data/entry.js';
import { nameOf, readEntries } from '../data/read.js';

const MOST_KINDS = 1000;
const KIND_CHARACTERS = 100;

const usageSchema = z.object({ prompt_tokens: z.number(), completion_tokens: z.number() }).nullish().catch(undefined);
const attemptsSchema = z
  .array(z.object({ feedback: z.string().nullish(), finish_reason: z.string().nullish() }))
  .default([]);
const recordSchema = z.object({
  response: z.object({ usage: usageSchema }).nullish(),
  verk: z.object({
    accepted: z.boolean(),
    checked: z.boolean().optional(),
    error: z.string().optional(),
    usage: usageSchema,
    attempts: attemptsSchema,
    servedBy: z.enum(['model', 'fallback']).default('model'),
    passedOver: z.object({ why: z.string(), attempts: attemptsSchema, usage: usageSchema }).optional(),
  }),
});
type Recorded = z.infer<typeof recordSchema>;

/** Counts texts. If there are too many, the rarest give way, and their counts go to `others`. */
export class Counts {
  others = 0;
  private readonly counts = new Map<string, number>();

  add(text: string): void {
    if (!this.counts.has(text) && this.counts.size >= MOST_KINDS) {
      for (const [rare, count] of this.commonest().slice(MOST_KINDS / 2)) {
        this.counts.delete(rare);
        this.others += count;
      }
    }
    this.counts.set(text, (this.counts.get(text) ?? 0) + 1);
  }

  commonest(): [text: string, count: number][] {
    return [...this.counts].sort(([, a], [, b]) => b - a);
  }
}

/** Feedback without what differs from chat to chat: its later lines, what it quotes, and words with digits. */
function kindOf(feedback: string): string {
  const [line] = feedback.trim().split('\n');
  const kind = line
    .slice(0, 2 * KIND_CHARACTERS)
    .replace(/"[^"]*"/g, '"..."')
    .replace(/[\p{L}\d_-]*\d[\p{L}\d_-]*/gu, '#');
  // A slice would keep the whole of its text alive.
  return [...kind].slice(0, KIND_CHARACTERS).join('');
}

export class Traffic {
  chats = 0;
  checked = 0;
  /** Of the checked chats, by the first model. */
  readonly accepted = { atOnce: 0, afterRetry: 0 };
  /** The checked chats in which the first model's first attempt was refused. */
  retried = 0;
  /** The checked chats whose reply, whoever gave it, was accepted. */
  answered = 0;
  readonly served = { model: 0, fallback: 0 };
  readonly tokens = { model: { prompt: 0, completion: 0 }, fallback: { prompt: 0, completion: 0 } };
  readonly whyFallback = new Counts();
  readonly feedback = new Counts();
  readonly errors = new Counts();
  readonly unread = { count: 0, first: '' };

  add({ response, verk }: Recorded): void {
    const { servedBy, passedOver } = verk;
    this.chats++;
    const other = servedBy === 'model' ? 'fallback' : 'model';
    this.spend(servedBy, response?.usage ?? verk.usage, 1);
    this.spend(servedBy, passedOver?.usage, -1);
    this.spend(other, passedOver?.usage, 1);
    if (verk.error !== undefined) return this.errors.add(verk.error.slice(0, KIND_CHARACTERS));
    this.served[servedBy]++;
    if (servedBy === 'fallback') this.whyFallback.add(passedOver?.why.slice(0, KIND_CHARACTERS) ?? 'not recorded');
    const own = servedBy === 'model' ? verk.attempts : (passedOver?.attempts ?? []);
    if (!verk.checked && !own.some(({ feedback }) => feedback)) return;
    this.checked++;
    this.answered += Number(verk.accepted);
    const wasAccepted = servedBy === 'model' ? verk.accepted : passedOver?.why === 'unsure';
    if (wasAccepted) this.accepted[own.length > 1 ? 'afterRetry' : 'atOnce']++;
    this.retried += Number(own.length > 1 || Boolean(own.at(0)?.feedback));
    for (const { feedback, finish_reason: ending } of own)
      if (feedback) this.feedback.add(ending === 'length' ? '(cut off at the cap on tokens)' : kindOf(feedback));
  }

  private spend(by: 'model' | 'fallback', usage: Recorded['verk']['usage'], sign: number): void {
    this.tokens[by].prompt += sign * (usage?.prompt_tokens ?? 0);
    this.tokens[by].completion += sign * (usage?.completion_tokens ?? 0);
  }
}

export async function readTraffic(path: string): Promise<Traffic> {
  const traffic = new Traffic();
  const { unread } = traffic;
  for await (const entry of readEntries(path, TASK_READING)) {
    const record = 'row' in entry && isRecord(entry.row) ? recordSchema.safeParse(entry.row).data : undefined;
    if (record) traffic.add(record);
    else if (unread.count++ === 0)
      unread.first = `${describePlace(entry.place)} ${'fault' in entry ? entry.fault.message : 'is no record of a chat'}`;
  }
  if (traffic.chats > 0) return traffic;
  const why = unread.count > 0 ? unread.first : 'it is empty';
  throw new VerkError('no_records', `${nameOf(path)} holds no records of \`verk serve --record\`: ${why}`);
}
