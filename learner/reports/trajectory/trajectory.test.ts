import { describe, expect, it } from 'vitest';
import { MAZE, sample, trapProblem, VIA_27, VIA_28 } from '../fixtures/runs.js';
import { pickExamples } from './examples.js';
import { pairUp, pickExample } from './pick.js';
import { trajectoryView } from './view.js';

const stuck = sample(trapProblem(28), VIA_28, VIA_28);
const switched = sample(trapProblem(28), VIA_28, VIA_27);
const lucky = sample(trapProblem(28), VIA_27);
const otherTrap = sample(trapProblem(27), VIA_27, VIA_28);

describe('the example', () => {
  it('is a recovery from the same hidden trap, and says how rare that was', () => {
    const { pairs, alike } = pairUp([stuck, lucky, stuck, stuck], [otherTrap, switched, lucky, switched]);
    expect([pairs.length, alike]).toEqual([3, true]);
    expect(pickExample(pairs)).toEqual({
      pair: { before: stuck, after: switched },
      how: expect.stringContaining('(1 of 3)'),
    });
  });

  it('owns up when no pair met the same trap, or none improved', () => {
    expect(pairUp([stuck], [otherTrap]).alike).toBe(false);
    expect(pickExample([{ before: lucky, after: stuck }]).how).toContain('No pair shows');
  });

  it('is never a trajectory without verdicts', () => {
    expect(pairUp([{ ...stuck, attempts: [] }], [switched]).pairs).toEqual([]);
  });
});

it('sorts problems without an answer by acceptance, apart from the solved and the unsolved', () => {
  const attempts = [false, true].map((accepted) => ({ response: '', correct: false, reason: 'no_gold', accepted }));
  const examples = pickExamples([stuck, { problem: { env: 'chat' }, attempts }]).filter(({ shown }) => shown.length);
  expect(examples.map(({ heading }) => heading)).toEqual([
    'Never solved: 1 of 1',
    'Without an answer, accepted after feedback: 1 of 1',
  ]);
});

describe('the view', () => {
  it.each([
    [{ feedback: 'No such order.' }],
    [{ detail: 'the route met the trap', tokenFeedback: { tokens: [30], gloss: 'Retry: the route met the trap.' } }],
  ])('puts no "not sent" over the words that were sent, in %j', (more) => {
    const failed = { response: '3', correct: false, reason: 'rejected', ...more };
    expect(String(trajectoryView({ problem: { env: 'own' }, attempts: [failed, failed] }))).not.toContain(
      'is not sent',
    );
  });

  it.each([
    ['Try again.', "The verifier's note, which is not sent to the model: <code>too_low</code> 3 is below the secret"],
    ['No: 3 is below the secret.', "The verifier's note: <code>too_low</code></p>"],
    ['It is below the mark.', "The verifier's note: <code>too_low</code> 3 is below the secret"],
    ['Failed: too_low', "The verifier's note: <code>too_low</code> 3 is below the secret"],
    [undefined, "The verifier's note: <code>too_low</code> 3 is below the secret"],
  ])('says that a note was not sent only if none of it was, after the feedback %j', (feedback, note) => {
    const failed = { response: '3', correct: false, reason: 'too_low', detail: '3 is below the secret' };
    const view = String(trajectoryView({ problem: { env: 'own' }, attempts: [{ ...failed, feedback }, failed] }));
    expect(view.replaceAll('&#39;', "'")).toContain(note);
    expect(view.includes('not sent')).toBe(feedback === 'Try again.');
  });

  it('marks the move into the trap, and the moves that were not graded', () => {
    const view = String(trajectoryView(switched));
    const kinds = [...view.split('Attempt 2')[0].matchAll(/<path class="(\w+)"/g)].map(([, kind]) => kind);
    expect(kinds).toEqual(['route', 'route', 'route', 'fault', 'ungraded']);
    expect(view).toContain('Attempt 2: correct');
  });

  it.each([[[]], [[30]], [[23, 31, 0, 0]], [[2]]])('draws the stray path %j', (path) => {
    const view = String(trajectoryView(sample(trapProblem(27), path)));
    expect(view).toContain(`>\n${path.join(' ')}</pre>`);
    expect(view.match(/<circle/g)).toHaveLength(8);
    expect(view).not.toMatch(/NaN|undefined/);
  });

  it('walks a maze up to the wall, and marks the move into it', () => {
    const view = String(trajectoryView(sample(MAZE, '<answer>RDDD</answer>')));
    expect(view).toMatch(/"route" d="M42,42L70,42".*"fault" d="M70,42L70,70m/);
  });

  it('reads no moves out of prose', () => {
    expect(String(trajectoryView(sample(MAZE, '<answer>RUN</answer>')))).toContain('class="route" d="M42,42"');
  });

  it('shows the fields and responses of an environment that it has no drawing for', () => {
    const attempts = [{ response: [3, 1], correct: false, reason: 'not_sorted' }];
    const view = String(trajectoryView({ problem: { env: 'sorting', items: [1, 3] }, attempts }));
    for (const text of ['items', '[1,3]', '3 1', 'not_sorted']) expect(view).toContain(text);
  });
});
