// The app's own rules. verk has already held each call to its tool's schema.
import { distance } from 'fastest-levenshtein';
import type { Check, CheckedRequest, TaskContext } from 'verk';
import names from './names.json';

type Arguments = Record<string, unknown>;
type Request = CheckedRequest & { metadata?: { service?: string } };

const OFFERED = 4;
const plain = (value: unknown): string => String(value).toLowerCase();

/** Names that hold the asked one, or are held in it, come first: "London, UK" is nearest to "London". */
function closest(asked: string, known: string[]): string[] {
  const gap = (name: string): number =>
    (name.includes(asked) || asked.includes(name) ? 0 : 1) +
    distance(asked, name) / Math.max(asked.length, name.length);
  const ranked = known.map((name) => ({ name, gap: gap(plain(name)) })).sort((a, b) => a.gap - b.gap);
  return ranked.slice(0, OFFERED).map(({ name }) => name);
}

/** A call as text that is equal for equal calls: with its defaults filled in, and without case. */
function keyOf({ name, arguments: given }: TaskContext['calls'][number], { tools }: Request): string {
  const { properties = {} } = tools?.find((tool) => tool.function?.name === name)?.function?.parameters ?? {};
  const defaults = Object.entries(properties as Record<string, Arguments>).map(([key, slot]) => [key, slot.default]);
  const all = Object.entries({ ...Object.fromEntries(defaults), ...(given as Arguments) });
  const values = all.filter(([, value]) => value !== undefined).map(([key, value]) => [key, plain(value)]);
  return JSON.stringify([name, values.sort()]);
}

export default {
  /** A name must be in the service's records. */
  liveCheck({ metadata }, _response, { calls }) {
    const records = new Map(Object.entries(names[metadata?.service ?? ''] ?? {}));
    const faults = calls
      .flatMap((call) => Object.entries(call.arguments as Arguments))
      .flatMap(([slot, value]) => {
        const known = records.get(slot);
        if (!known || known.some((name) => plain(name) === plain(value))) return [];
        const offered = closest(plain(value), known).map((name) => JSON.stringify(name));
        return `No ${slot} ${JSON.stringify(value)}. Closest: ${offered.join(', ')}.`;
      });
    return { accepted: faults.length === 0, feedback: faults.join('\n') };
  },

  verify(request, _response, { calls }) {
    const wanted = typeof request.answer === 'object' ? (request.answer?.tool_calls ?? []) : [];
    const golds = wanted.map((call) => {
      const { name, arguments: text } = call.function as { name: string; arguments: string };
      return { name, arguments: JSON.parse(text) };
    });
    const [made, gold] = [calls, golds].map((list) => list.map((call) => keyOf(call, request)).sort());
    return String(made) === String(gold);
  },
} satisfies Check<Request>;
