import { byId, card, h, textIn } from '../dom.js';
import { Panel } from '../panel.js';
import { verdictLine, verify } from '../verdict.js';

function testsIn(id: string, name: string): unknown {
  try {
    return JSON.parse(textIn(id));
  } catch {
    throw new Error(`The ${name} are not JSON.`);
  }
}

export function codeView(): () => Promise<void> {
  const result = new Panel('code-result', async (call) => {
    const problem = {
      env: 'code',
      entryPoint: textIn('code-entry'),
      tests: testsIn('code-tests', 'tests'),
      hiddenTests: testsIn('code-hidden', 'hidden tests'),
    };
    // A model's whole response may be pasted in place of a bare program.
    const program = textIn('code-program');
    const response = program.includes('```') ? program : `\`\`\`js\n${program}\n\`\`\``;
    const { feedback, detail, ...verdict } = await verify(call, problem, response, { feedback: true });
    const message = feedback ? h('div', { class: 'feedback' }, h('strong', {}, 'Feedback: '), feedback) : '';
    return [card(verdictLine(verdict), message)];
  });
  const refresh = (): Promise<void> => result.run();
  byId('code-form').addEventListener('input', refresh);
  return refresh;
}
