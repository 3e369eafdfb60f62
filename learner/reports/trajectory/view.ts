import type { Shape } from '../../../shared/environments/picture.js';
import { environments } from '../../../shared/environments/registry.js';
import type { SampleTrajectory } from '../../runs/store/samples.js';
import { flatten } from '../flatten.js';
import { type Content, type Markup, markup } from '../markup.js';
import { folded, note } from '../page.js';

function toMarkup({ tag, attributes, children }: Shape): Markup {
  const pairs = Object.entries(attributes).map(([name, value]) => markup` ${name}="${value}"`);
  return markup`<${tag}${pairs}>${children.map((child) => (typeof child === 'string' ? child : toMarkup(child)))}</${tag}>`;
}

function textView(value: unknown): Markup {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  // HTML drops the first newline of a <pre>, so that one must not be the text's own.
  return text ? markup`<pre tabindex="0">\n${text}</pre>` : markup`<p class="note">(empty)</p>`;
}

const labelled = (label: string, value: unknown): Markup =>
  markup`<div class="message"><span class="note">${label}</span>${textView(value)}</div>`;

/** A problem and each attempt at it, with its verdict. The pictures of a user's task are those that were stored. */
export function trajectoryView({ problem, messages, attempts }: SampleTrajectory, isOwnTask = false): Markup {
  const builtIn = isOwnTask ? undefined : environments.find(({ name }) => name === problem.env);
  const pictures = attempts.map(
    ({ picture, response }) => picture ?? builtIn?.draw?.(problem, builtIn.verify(problem, response)),
  );
  const { env, ...fields } = problem;
  const fieldViews = flatten(fields).map(([name, value]) => labelled(name, value));
  const heading: Content = pictures.some(Boolean) ? folded('The problem', fieldViews) : fieldViews;
  const prompt = messages?.map(({ role, content }) => labelled(role, content));
  const views = attempts.map(({ response, correct, score, accepted, detail, reason }, index) => {
    const marks = [
      score !== undefined && ` · score ${score}`,
      accepted !== undefined && ` · ${accepted ? 'accepted' : 'rejected'} by the live check`,
    ];
    const [why, picture] = [!correct && (detail ?? reason?.replaceAll('_', ' ')), pictures[index]];
    return markup`<div class="attempt${correct && ' correct'}"><b>Attempt ${index + 1}: ${correct ? 'correct' : 'wrong'}</b>${marks}${why && ` · ${why}`}${picture && toMarkup(picture)}${textView(response)}</div>\n`;
  });
  return markup`${heading}${prompt && folded('The prompt', prompt)}${views.length > 0 ? views : note('This trajectory could not be graded.')}`;
}
