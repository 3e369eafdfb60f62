import type { Failure } from './api.js';
import { type Child, h, textIn } from './dom.js';

function adviceFor({ code, message }: Failure): Child[] {
  if (code === 'unauthorized') {
    const words = textIn('key').trim()
      ? 'The Worker does not accept the key in the Key field.'
      : 'Enter a key in the Key field at the top of the page.';
    return [h('p', {}, words)];
  }
  if (code === 'not_configured' && message.includes('no model')) {
    return [h('p', {}, 'On your own machine, serve a run with its Worker:'), h('pre', {}, 'verk serve --model RUN')];
  }
  if (code === 'wrong_policy') return [h('p', {}, 'Choose the task and the options that the model was trained on.')];
  return code.startsWith('learner_') ? [h('p', {}, 'Check that the learner is still running.')] : [];
}

/** Looks unlike a verdict, because an error is never a reward of 0. */
export function errorCard(failure: Failure): HTMLElement {
  const title = h('p', {}, h('strong', {}, 'Error'), ' ', h('code', {}, failure.code));
  return h('div', { class: 'card error', role: 'alert' }, title, h('p', {}, failure.message), ...adviceFor(failure));
}
