import type { Problem, Verdict } from '../../../shared/environments/environment.js';
import type { ErrorBody } from '../../../shared/errors.js';
import type { VerifyOptions, VerifyResult } from '../../../shared/schemas/verify.js';
import { ApiError, type Call, type Failure } from './api.js';
import { type Child, h } from './dom.js';

export async function verify(
  call: Call,
  problem: Problem,
  response: string,
  options: VerifyOptions = {},
): Promise<Exclude<VerifyResult, ErrorBody>> {
  const body = { items: [{ problem, response }], ...options };
  const { results } = await call<{ results: VerifyResult[] }>('/v1/verify', body);
  if ('error' in results[0]) throw new ApiError(results[0].error);
  return results[0];
}

export function verdictLine({ correct, reason, detail = '' }: Verdict): HTMLElement {
  const word = h('strong', { class: correct ? 'correct' : 'wrong' }, correct ? '✓ Correct' : '✗ Wrong');
  return h('p', { class: 'verdict' }, word, ' ', h('code', {}, reason), ' ', detail);
}

/** Looks unlike a verdict, because an error is never a reward of 0. */
export function errorCard({ code, message }: Failure, ...advice: Child[]): HTMLElement {
  if (code === 'unauthorized') advice.push(h('p', {}, 'Enter a key in the Key field at the top of the page.'));
  const title = h('p', {}, h('strong', {}, 'Error'), ' ', h('code', {}, code));
  return h('div', { class: 'card error', role: 'alert' }, title, h('p', {}, message), ...advice);
}
