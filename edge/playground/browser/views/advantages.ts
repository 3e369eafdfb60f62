import type { z } from 'zod';
import type { advantagesReplySchema } from '../../../../shared/schemas/advantages.js';
import { byId, card, type Child, h, numberIn, textIn } from '../dom.js';
import { Panel } from '../panel.js';
import { groupEditor } from './group-editor.js';

type Reply = z.infer<typeof advantagesReplySchema>;

const ESTIMATORS = { tl: 'TL', nal: 'NAL', cal: 'CAL', 'cal-exact': 'cal-exact', al: 'AL' };
const LEGEND =
  "TL gives every attempt the trajectory's final reward. NAL compares an attempt with the others that got as far. " +
  'CAL multiplies that by a weight: the chance that all later attempts fail, divided by the mean of those chances over the attempts, so a weight can be above 1. AL also credits a failure whose value is above the others. cal-exact is always leave-one-out, and is unbiased only if what a retry can achieve does not depend on how the attempts before it failed.';

function table(headings: string[], bodies: HTMLElement[][]): Child {
  const head = h('thead', {}, h('tr', {}, ...headings.map((text) => h('th', { scope: 'col' }, text))));
  return h('div', { class: 'scroll' }, h('table', {}, head, ...bodies.map((rows) => h('tbody', {}, ...rows))));
}

function row(title: string, cells: HTMLElement[]): HTMLElement {
  return h('tr', {}, h('th', { scope: 'row', class: 'muted' }, title), ...cells);
}

function signedCell(value = NaN): HTMLElement {
  const size = Math.abs(value).toFixed(3);
  if (Number(size) === 0) return h('td', { class: 'muted' }, size);
  return value > 0 ? h('td', { class: 'correct' }, `+${size}`) : h('td', { class: 'wrong' }, `−${size}`);
}

function advantagesTable(group: number[][], replies: Reply[]): Child {
  const bodies = group.map((verdicts, trajectory) =>
    verdicts.map((verdict, attempt) =>
      row(
        `${trajectory + 1}.${attempt + 1} ${verdict ? '✓' : '✗'}`,
        replies.map(({ advantages }) => signedCell(advantages[0][trajectory]?.[attempt])),
      ),
    ),
  );
  return table(['Attempt', ...Object.values(ESTIMATORS)], bodies);
}

function diagnosticsTable({ reached, attemptSuccess, calWeight }: Reply['diagnostics']): Child {
  const rows = reached.map((count, k) => {
    const figures = [String(count), attemptSuccess[k]?.toFixed(3), calWeight[k]?.toFixed(3)];
    return row(
      String(k + 1),
      figures.map((text) => h('td', {}, text ?? '–')),
    );
  });
  return table(['k', 'Reached', 'Success', 'CAL weight'], [rows]);
}

export function advantagesView(): () => Promise<void> {
  const refresh = (): Promise<void> => panel.run();
  const readGroup = groupEditor(refresh);
  const panel = new Panel('group-result', async (call) => {
    const { group, values } = readGroup();
    const baseline = textIn('group-baseline');
    const scale = byId('group-scale');
    scale.disabled = baseline !== 'mean';
    const body = { maxAttempts: numberIn('group-attempts'), baseline, scale: scale.checked, groups: [group] };
    const replies = await Promise.all(
      Object.keys(ESTIMATORS).map((estimator) =>
        call<Reply>('/v1/advantages', { estimator, ...body, ...(estimator === 'al' && { values: [values] }) }),
      ),
    );
    const { diagnostics } = replies[Object.keys(ESTIMATORS).indexOf('cal')];
    return [
      card(advantagesTable(group, replies), h('p', { class: 'muted' }, LEGEND)),
      card(h('h3', {}, `Ver@${body.maxAttempts} = ${diagnostics.verAtK?.toFixed(3)}`), diagnosticsTable(diagnostics)),
    ];
  });
  return refresh;
}
