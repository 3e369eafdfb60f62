import { byId, h, numberIn } from '../dom.js';

const MOST_TRAJECTORIES = 16;

/** Wires up the verdict buttons, and gives the function that reads the group. Its verdicts and values are [trajectory][attempt]. */
export function groupEditor(onChange: () => unknown): () => { group: number[][]; values: (number | null)[][] } {
  // The attempt at which each trajectory succeeds, from 0. No edit of this can make a group that no rollout gives.
  const successes = [0, 1, 1, Infinity];
  // They differ at first, since AL is CAL while all failures are worth the same.
  const values = new Map([
    ['1-0', 0.8],
    ['3-0', 0.2],
  ]);
  const valueOf = (trajectory: number, attempt: number): number | null =>
    attempt < Math.min(successes[trajectory], numberIn('group-attempts') - 1)
      ? (values.get(`${trajectory}-${attempt}`) ?? 0.5)
      : null;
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

  function valueField(trajectory: number, attempt: number): HTMLElement[] {
    const value = valueOf(trajectory, attempt);
    if (value === null) return [];
    const label = `Value of trajectory ${trajectory + 1} after attempt ${attempt + 1}`;
    const input = h('input', { type: 'number', min: 0, max: 1, step: 0.1, value, 'aria-label': label });
    input.oninput = (event) => {
      // The form's own listener would render this field anew while it is typed in.
      event.stopPropagation();
      values.set(`${trajectory}-${attempt}`, Number(input.value));
      onChange();
    };
    return [input];
  }

  const attemptsUpTo = (success: number): number[] => attempts().filter((attempt) => attempt <= success);

  function render(): void {
    const rows = successes.map((success, row) =>
      h('li', {}, ...attemptsUpTo(success).flatMap((at) => [verdictButton(row, at), ...valueField(row, at)])),
    );
    byId('group-editor').replaceChildren(...rows);
    byId('group-add').disabled = successes.length >= MOST_TRAJECTORIES;
    byId('group-remove').disabled = successes.length <= 1;
  }

  function edit(change?: () => unknown): void {
    change?.();
    render();
    onChange();
  }

  byId('group-add').addEventListener('click', () => edit(() => successes.push(Infinity)));
  byId('group-remove').addEventListener('click', () => edit(() => successes.pop()));
  byId('group-form').addEventListener('input', () => edit());
  render();
  return () => ({
    group: successes.map((success) => attemptsUpTo(success).map((attempt) => Number(attempt === success))),
    values: successes.map((success, row) => attemptsUpTo(success).map((attempt) => valueOf(row, attempt))),
  });
}
