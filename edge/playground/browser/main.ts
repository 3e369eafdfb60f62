import { byId } from './dom.js';
import { aboutView } from './views/about.js';
import { advantagesView } from './views/advantages.js';
import { chatView } from './views/chat.js';
import { codeView } from './views/code.js';
import { mathView } from './views/math.js';
import { mazeView } from './views/maze.js';
import { policyView } from './views/policy.js';
import { referenceView } from './views/reference.js';

/** Each view wires up its section, and gives the function that refreshes it. */
const views = new Map<string, () => unknown>([
  ['about', aboutView()],
  ['math', mathView()],
  ['maze', mazeView()],
  ['code', codeView()],
  ['advantages', advantagesView()],
  // A rollout spends the learner's time, so only its button starts one.
  ['policy', () => undefined],
  ['chat', chatView()],
  ['api', referenceView()],
]);
policyView();

function showView(): void {
  const name = views.has(location.hash.slice(1)) ? location.hash.slice(1) : 'about';
  for (const section of document.querySelectorAll('section')) section.hidden = section.dataset.view !== name;
  for (const link of document.querySelectorAll<HTMLAnchorElement>('nav a')) {
    link.ariaCurrent = link.hash === `#${name}` ? 'page' : null;
  }
  views.get(name)?.();
}

addEventListener('hashchange', showView);
addEventListener('submit', (event) => event.preventDefault());
byId('key').addEventListener('input', showView);
showView();
