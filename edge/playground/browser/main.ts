import { byId } from './dom.js';
import { aboutView } from './views/about.js';
import { advantagesView } from './views/advantages.js';
import { chatView } from './views/chat.js';
import { PlayView } from './views/play.js';
import { referenceView } from './views/reference.js';

const play = new PlayView();

/** Each view wires up its section, and gives the function that refreshes it. */
const views = new Map<string, () => unknown>([
  ['about', aboutView()],
  ['play', () => play.refresh()],
  ['advantages', advantagesView()],
  ['chat', chatView()],
  ['api', referenceView()],
]);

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
