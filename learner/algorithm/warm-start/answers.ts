// Where the warm start gets a right answer from.
import type { WireReply } from '../../../shared/environments/chat/problem.js';
import type { PolicyResponse, Problem } from '../../../shared/environments/environment.js';
import type { AssistantMessage } from '../../../shared/message.js';
import { toWire } from '../../../shared/openai/messages.js';
import type { Demonstration } from '../../../shared/schemas/demonstrations.js';
import type { Trajectory } from '../../../shared/schemas/rollouts.js';
import { replyOf } from '../../model/codecs/codec.js';
import type { Session } from '../session.js';

export type AnswerSource = 'environment' | 'data' | 'sibling';

export interface Question extends Demonstration {
  /** With the hidden state that the answer has to fit. */
  problem: Problem;
  /** The data's worked solution. */
  solution?: string;
  /** Trajectories on the same problem, as far as they may be copied from. */
  siblings: Trajectory[];
}

export interface Answer {
  source: AnswerSource;
  /** A whole attempt, with its stop token. */
  tokens: number[];
}

interface Candidate extends Answer {
  /** What the Worker has to accept first. Absent for an environment's own tokens. */
  response?: PolicyResponse;
  /** In place of `response`, if it calls tools. */
  message?: AssistantMessage;
}

/** Siblings seldom differ in hidden state, and where they do, a few tell as much as all. */
const MOST_SIBLINGS = 4;

function candidatesFor(
  { trainer: { codec }, config }: Session,
  { prompt, answer, solution, siblings }: Question,
): Candidate[] {
  if (Array.isArray(answer)) return [{ source: 'environment', tokens: answer }];
  const written = (source: AnswerSource, reply: string | AssistantMessage | undefined): Candidate[] => {
    if (reply === undefined) return [];
    const { content, toolCalls } = typeof reply === 'string' ? { content: reply, toolCalls: undefined } : reply;
    const tokens = codec.encodeAttempt?.(prompt, content, toolCalls);
    // One that the cap would cut short could never earn its reward. The Worker is given what the ids read as.
    return tokens && tokens.length <= config.sampling.maxTokens
      ? [{ source, tokens, ...replyOf(codec, prompt, tokens, config.seed) }]
      : [];
  };
  const successes = siblings
    .flatMap(({ attempts }) => attempts.filter(({ correct, finishReason }) => correct && finishReason === 'stop'))
    .slice(0, MOST_SIBLINGS);
  return [
    ...written('environment', answer),
    ...written('data', solution),
    ...successes.map(({ tokens, response, message }): Candidate => ({ source: 'sibling', tokens, response, message })),
  ];
}

/** For each question the first answer that the Worker accepts: the environment's, the data's, or else a sibling's. */
export async function rightAnswers(session: Session, questions: Question[]): Promise<(Answer | undefined)[]> {
  const candidates = questions.map((question) => candidatesFor(session, question));
  const unchecked = candidates.flatMap((own, index) =>
    own.flatMap((candidate) => {
      const response = candidate.message ? (toWire(candidate.message) as WireReply) : candidate.response;
      return response === undefined ? [] : { candidate, problem: questions[index].problem, response };
    }),
  );
  // The tags are the model's, so every task of a mix has the same.
  const { reasoningTags } = session.config.prompts;
  const verdicts = await session.transport.client.verify(
    unchecked.map(({ problem, response }) => ({ problem, response })),
    { prompts: { reasoningTags } },
  );
  const refused = new Set(
    unchecked.flatMap(({ candidate }, index) =>
      'correct' in verdicts[index] && verdicts[index].correct ? [] : candidate,
    ),
  );
  return candidates.map((own) => own.find((candidate) => !refused.has(candidate)));
}
