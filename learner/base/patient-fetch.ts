import { Agent, fetch } from 'undici';
import type { Fetch } from '../../shared/http/request.js';

const dispatcher = new Agent({ headersTimeout: 0, bodyTimeout: 0 });

/** Node's own fetch gives up on a reply after five minutes, which a long generation can take. The caller's timeout rules. */
export const patientFetch: Fetch = (url, { method, headers, body, redirect, signal }) =>
  fetch(url, {
    method,
    headers: headers as Record<string, string>,
    body: body as string | undefined,
    redirect,
    signal,
    dispatcher,
  }) as Promise<Response>;
