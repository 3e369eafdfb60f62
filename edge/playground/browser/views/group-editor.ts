import { byId, h, numberIn } from '../dom.js';

const MOST_TRAJECTORIES = 16;

/** Wires up the verdict buttons, and gives the function that reads the group: trajectories -> 0/1 verdicts. */
export function groupEditor(onChange: () => unknown): () => number[][] {
  // The attempt at which each trajectory succeeds, from 0. No edit of this can make a group that no rollout gives.
  const successes = [0, 1, 1, Infinity];
  const attempts = (): number[] => Array.from({ length: numberIn('group-attempts') }, (_, attempt) => attempt);

  function verdictButton(trajectory: number, attempt: number): HTMLElement {
    const correct = successes[trajectory] === attempt;
    const id = `verdict-${trajectory}-${attempt}`;
    const label = `Trajectory ${trajectory + 1}, attempt ${attempt + 1} correct`;
    const attributes = { id, type: 'button', 'aria-label': label, 'aria-pressed': String(correct) };
    const button = h('button', { ...attributes, class: correct ? 'correct' : 'wrong' }, correct ? '✓' : '✗');
    button.onclick = () => {
      edit(() => {
        successes[trajectory] = correct ? Infinity : attempt;
      });
      byId(id).focus();
    };
    return button;
  }

  const attemptsUpTo = (success: number): number[] => attempts().filter((attempt) => attempt <= success);

  function draw(): void {
    const rows = successes.map((success, row) =>
      h('li', {}, ...attemptsUpTo(success).map((at) => verdictButton(row, at))),
    );
    byId('group-editor').replaceChildren(...rows);
    byId('group-add').disabled = successes.length >= MOST_TRAJECTORIES;
    byId('group-remove').disabled = successes.length <= 1;
  }

  function edit(change?: () => unknown): void {
    change?.();
    draw();
    onChange();
  }

  byId('group-add').addEventListener('click', () => edit(() => successes.push(Infinity)));
  byId('group-remove').addEventListener('click', () => edit(() => successes.pop()));
  byId('group-form').addEventListener('input', () => edit());
  draw();
  return () => successes.map((success) => attemptsUpTo(success).map((attempt) => Number(attempt === success)));
}
