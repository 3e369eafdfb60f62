import type { Problem } from '../../../shared/environments/environment.js';
import type { Shape } from '../../../shared/environments/picture.js';
import { environments } from '../../../shared/environments/registry.js';
import { type Markup, markup } from '../markup.js';
import type { Drawing } from './drawing.js';
import { textView } from './plain.js';

function toMarkup({ tag, attributes, children }: Shape): Markup {
  const pairs = Object.entries(attributes).map(([name, value]) => markup` ${name}="${value}"`);
  return markup`<${tag}${pairs}>${children.map((child) => (typeof child === 'string' ? child : toMarkup(child)))}</${tag}>`;
}

/** The drawing of an environment that supplies its own pictures. */
export function ownDrawing({ env }: Problem): Drawing | undefined {
  const environment = environments.find(({ name }) => name === env);
  const draw = environment?.draw;
  return (
    draw && {
      problem: (problem) => environment.chat && markup`<p>${environment.chat.statement(problem)}</p>`,
      attempt: (problem, { response }) => [
        toMarkup(draw(problem, environment.verify(problem, response))),
        textView(response),
      ],
    }
  );
}
