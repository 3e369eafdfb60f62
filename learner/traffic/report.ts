// The report on a file of records, for the terminal and as a page.
import { sum } from '../../shared/statistics.js';
import { printable } from '../data/problems.js';
import { counted } from '../reports/format.js';
import { note, type Report, section, table } from '../reports/page.js';
import type { Counts, Traffic } from './tally.js';

const SHOWN_KINDS = 10;
const WHY: Record<string, string> = {
  not_accepted: 'the first model was not accepted',
  unsure: 'the first model was unsure',
  failed: 'the first model gave no answer',
};

interface Part {
  title: string;
  rows: [name: string, count: string, share: string][];
}

const row = (name: string, count: number, of?: number): Part['rows'][number] => [
  name,
  count.toLocaleString('en-US'),
  of ? `${((100 * count) / of).toFixed(1)}%` : '',
];

function countRows(counts: Counts): Part['rows'] {
  const all = counts.commonest();
  const total = counts.others + sum(all.map(([, count]) => count));
  const shown = all.slice(0, SHOWN_KINDS);
  const rest = total - sum(shown.map(([, count]) => count));
  return [...shown, ...(rest > 0 ? [['(others)', rest] as const] : [])].map(([text, count]) =>
    row(printable(text), count, total),
  );
}

function partsOf(traffic: Traffic): Part[] {
  const { chats, checked, accepted, retried, answered, served, tokens } = traffic;
  const hasFallback = served.fallback + tokens.fallback.prompt > 0;
  const spenders = hasFallback ? (['model', 'fallback'] as const) : (['model'] as const);
  const parts: Part[] = [
    {
      title: 'Chats',
      rows: [
        row('recorded', chats),
        row('checked', checked, chats),
        row('checked and answered with an accepted reply', answered, chats),
      ],
    },
    {
      title: "The first model's checked chats",
      rows: [
        row('accepted at once', accepted.atOnce, checked),
        row('needed a retry', retried, checked),
        row('of those, a retry helped', accepted.afterRetry, retried),
      ],
    },
    { title: 'Why its attempts failed', rows: countRows(traffic.feedback) },
    {
      title: 'Who served',
      rows: [
        row('the model', served.model, chats),
        row('the fallback', served.fallback, chats),
        ...traffic.whyFallback
          .commonest()
          .map(([why, count]) => row(`  since ${Object.hasOwn(WHY, why) ? WHY[why] : printable(why)}`, count, chats)),
        ...traffic.errors.commonest().map(([code, count]) => row(`nobody: ${printable(code)}`, count, chats)),
      ],
    },
    {
      title: 'Tokens',
      rows: spenders.flatMap((by) => [
        row(`read by the ${by}`, tokens[by].prompt),
        row(`written by the ${by}`, tokens[by].completion),
      ]),
    },
  ];
  return parts.filter(({ rows }) => rows.length > 0);
}

function warningsOf({ unread, chats, checked }: Traffic): string[] {
  return [
    ...(unread.count > 0 ? [`Left out ${counted(unread.count, 'line')}, such as ${printable(unread.first)}`] : []),
    ...(checked === 0 && chats > 0
      ? ['No chat was checked. Send tools or a response_format, or serve with --check.']
      : []),
  ];
}

const LIMIT = 'An accepted reply has passed its check, and may still be wrong.';

export function trafficLines(traffic: Traffic): string[] {
  const lines = partsOf(traffic).flatMap(({ title, rows }) => [
    title,
    ...rows.map(([name, count, share]) => `${count.padStart(11)} ${share.padStart(6)}  ${name}`),
  ]);
  return [...lines, ...warningsOf(traffic), LIMIT];
}

export const trafficReport = (name: string, traffic: Traffic): Report => ({
  title: `Traffic in ${name}`,
  warnings: warningsOf(traffic),
  sections: [
    ...partsOf(traffic).map(({ title, rows }) => section(title, table(['What', 'Count', 'Share'], rows))),
    note(LIMIT),
  ],
});
