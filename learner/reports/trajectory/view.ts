import { conversationView, type ViewNode } from '../../../shared/conversation.js';
import { type ReasoningTags, withThinkTags } from '../../../shared/environments/reasoning.js';
import { environments } from '../../../shared/environments/registry.js';
import type { History } from '../../../shared/schemas/generate.js';
import type { SampleTrajectory } from '../../runs/store/samples.js';
import { flatten } from '../flatten.js';
import { type Markup, markup } from '../markup.js';
import { folded, note } from '../page.js';

function toMarkup({ tag, attributes, children }: ViewNode): Markup {
  const pairs = Object.entries(attributes).map(([name, value]) => markup` ${name}="${value}"`);
  // HTML drops the first newline of a <pre>, so that one must not be the text's own.
  const lead = tag === 'pre' && '\n';
  return markup`<${tag}${pairs}>${lead}${children.map((child) => (typeof child === 'string' ? child : toMarkup(child)))}</${tag}>`;
}

function fieldViews(fields: object): Markup[] {
  return flatten(fields).map(([name, value]) => {
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    const shown = text ? toMarkup({ tag: 'pre', attributes: { tabindex: 0 }, children: [text] }) : note('(empty)');
    return markup`<div class="message"><span class="note">${name}</span>${shown}</div>`;
  });
}

/** A run's config and an evaluation's settings both have these keys. */
export interface ViewSettings {
  /** The pictures of a user's own task are those that were stored. */
  task?: object;
  history?: History;
  prompts?: { reasoningTags?: ReasoningTags };
}

/** The conversation as the model had it, under the problem and the file's row that it came from. */
export function trajectoryView(
  sample: SampleTrajectory & { row?: object },
  { task, history, prompts }: ViewSettings = {},
): Markup {
  const { problem, messages, tools, row } = sample;
  const builtIn = task ? undefined : environments.find(({ name }) => name === problem.env);
  const tokens = builtIn?.tokens;
  const gloss = tokens?.gloss?.(problem, 'feedback');
  const opening =
    messages ?? (tokens?.gloss && { tokens: tokens.prompt(problem), gloss: tokens.gloss(problem, 'prompt') });
  const attempts = sample.attempts.map(({ picture, feedback, feedbackMessages, tokenFeedback, ...attempt }) => ({
    ...attempt,
    picture:
      picture ??
      builtIn?.draw?.(problem, builtIn.verify(problem, withThinkTags(attempt.response, prompts?.reasoningTags))),
    feedback:
      feedbackMessages ?? feedback ?? (tokenFeedback && { ...tokenFeedback, gloss: tokenFeedback.gloss ?? gloss }),
  }));
  const { env, ...fields } = problem;
  const isShownElsewhere = messages !== undefined || attempts.some(({ picture }) => picture);
  return markup`${[
    isShownElsewhere ? folded('The problem', fieldViews(fields)) : fieldViews(fields),
    row && folded("The file's row", fieldViews(row)),
    toMarkup(conversationView({ tools, opening, attempts, history, hasEnded: true })),
    attempts.length === 0 && note('This trajectory could not be graded.'),
    attempts.length > 1 &&
      !attempts[0].feedback &&
      note('The feedback was not recorded by the release that wrote this.'),
  ]}`;
}
