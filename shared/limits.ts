/** What one request may hold. Each is set above real use and within a Worker's 128 MB. */
export const LIMITS = {
  /** Bytes of a request body. */
  bodyBytes: 16 * 1024 * 1024,
  /** Depth of arrays and objects in a request body. */
  jsonDepth: 32,
  /** Values of any kind in a request body. */
  jsonValues: 1_000_000,
  /** Arrays, objects, keys and strings in a request body. Each costs many times its bytes once parsed. */
  jsonNodes: 350_000,
  /** Items of one `/v1/verify` call, or problems of one `/v1/rollouts` call. */
  batchItems: 4096,
  /** Characters of a text response, or states of a Markov one. 32,000 tokens are about 130,000 characters. */
  responseLength: 1_500_000,
  /** Problems of one `/v1/problems` call. */
  problemCount: 10_000,
  /** Characters of all the problems of one `/v1/problems` call. */
  problemCharacters: 8_000_000,
  /** Side of a maze's text. */
  mazeSize: 201,
  /** Hubs of a Markov chain, and states of a hub. */
  markovSide: 1000,
  /** Numbers that the secret of a guessing game can be. */
  guessNumbers: 1000,
  /** K. The relay makes one subrequest an attempt, and the free plan allows 50. */
  maxAttempts: 48,
  /** N. */
  groupSize: 1024,
  /** Trajectories of one `/v1/advantages` call. */
  advantageTrajectories: 131_072,
  /** Verdicts of one `/v1/advantages` call. */
  advantageAttempts: 524_288,
  /** Characters of each of a rollout's own prompts. */
  promptLength: 32_768,
  /** Problems x groupSize x maxAttempts x maxTokens of one `/v1/rollouts` call. */
  rolloutTokens: 524_288,
  /** Problems x groupSize x maxAttempts of one `/v1/rollouts` call. */
  rolloutAttempts: 16_384,
  /** Characters of all the problems, prompts, caller's feedback and responses of one `/v1/rollouts` call. */
  rolloutCharacters: 8_000_000,
  /** Characters of the messages on one `/v1/relay` socket that await an answer. */
  socketCharacters: 4_000_000,
  /** Bytes of all the learner's replies in one `/v1/rollouts` call. */
  learnerBytes: 24 * 1024 * 1024,
  /** Bytes of all the upstream's replies to one chat request, without what a stream wraps them in. */
  upstreamBytes: 4 * 1024 * 1024,
} as const;
