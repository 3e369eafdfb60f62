import type { ProblemsReply } from '../../../../shared/schemas/problems.js';
import { byId, card, numberIn } from '../dom.js';
import { drawPicture } from '../draw/picture.js';
import { Panel } from '../panel.js';
import { verdictLine, verify } from '../verdict.js';

export function mazeView(): () => Promise<void> {
  const [moves, grid] = [byId('maze-moves'), byId('maze-grid')];
  const result = new Panel('maze-result', async (call) => {
    const problem = { env: 'maze', grid: grid.value };
    // A model's whole response may be pasted in place of bare moves.
    const response = /<answer>/i.test(moves.value) ? moves.value : `<answer>${moves.value}</answer>`;
    const verdict = await verify(call, problem, response, { pictures: true });
    return [card(verdictLine(verdict), drawPicture(verdict.picture))];
  });
  const refresh = (): Promise<void> => result.run();
  const setMoves = (text: string): void => {
    moves.value = text;
    void refresh();
  };
  const generated = new Panel('maze-generated', async (call) => {
    const options = { size: numberIn('maze-size'), seed: numberIn('maze-seed') };
    const { problems } = await call<ProblemsReply>('/v1/problems', { env: 'maze', ...options });
    grid.value = String(problems[0].grid);
    setMoves('');
    return [];
  });

  for (const button of document.querySelectorAll<HTMLElement>('[data-move]')) {
    button.addEventListener('click', () => setMoves(moves.value + button.dataset.move));
  }
  byId('maze-undo').addEventListener('click', () => setMoves(moves.value.slice(0, -1)));
  byId('maze-form').addEventListener('input', refresh);
  byId('maze-generate').addEventListener('submit', () => generated.run());
  grid.addEventListener('input', () => generated.clear());
  return refresh;
}
