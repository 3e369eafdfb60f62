import { byId, card, h, textIn } from '../dom.js';
import { answer, prose } from '../draw/latex.js';
import { Panel } from '../panel.js';
import { verdictLine, verify } from '../verdict.js';

export function mathView(): () => Promise<void> {
  const panel = new Panel('math-result', async (call) => {
    const [gold, response] = [textIn('math-answer'), textIn('math-response')];
    const verdict = await verify(call, { env: 'math', answer: gold }, response);
    const graded = verdict.extracted ? [h('h3', {}, 'Answer read from it'), answer(String(verdict.extracted))] : [];
    return [
      card(verdictLine(verdict)),
      card(h('h3', {}, 'Gold answer'), answer(gold), h('h3', {}, 'Response'), prose(response), ...graded),
    ];
  });
  const refresh = (): Promise<void> => panel.run();
  byId('math-form').addEventListener('input', refresh);
  return refresh;
}
