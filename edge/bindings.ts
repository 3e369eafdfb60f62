import type { Fetch } from '../shared/http/request.js';

/** The Worker's configuration: secrets, variables and bindings. */
export interface Bindings {
  /** Secret. Comma-separated; any one of them gets in. */
  API_KEYS?: string;
  /** "true" lets anyone call the routes that need no learner. */
  OPEN_VERIFIERS?: string | boolean;
  /** Set by `verk serve`: a request addressed to loopback needs no key. */
  TRUST_LOOPBACK?: boolean;
  LEARNER_URL?: string;
  /** Secret. */
  LEARNER_TOKEN?: string;
  /** A `vpc_services` binding through which LEARNER_URL is fetched, in place of the public internet. */
  LEARNER_VPC?: { fetch: Fetch };
  /** Seconds of silence after which the relay gives up on the learner. */
  LEARNER_TIMEOUT_SECONDS?: string | number;
}

export interface EdgeEnv {
  Bindings: Bindings;
}
