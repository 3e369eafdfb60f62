import { VerkError } from '../errors.js';
import type { PolicyResponse } from './environment.js';

// A response of the wrong type is the caller's fault, not the policy's, so it is an error and not a wrong answer.

export function expectText(env: string, response: PolicyResponse): string {
  if (typeof response === 'string') return response;
  throw new VerkError('invalid_response', `response: a ${env} response is a string`);
}

export function expectNumbers(env: string, response: PolicyResponse): number[] {
  if (Array.isArray(response)) return response;
  throw new VerkError('invalid_response', `response: a ${env} response is an array of numbers`);
}
