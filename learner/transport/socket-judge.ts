import { type ErrorBody, errorBody, VerkError } from '../../shared/errors.js';
import { batches } from '../../shared/http/batches.js';
import { HttpError } from '../../shared/http/request.js';
import { type RetryOptions, withRetries } from '../../shared/http/retry.js';
import { LIMITS } from '../../shared/limits.js';
import type { Judge, OpenedGroup, Step, Submission } from '../../shared/rollouts/judge.js';
import { fromRelayVerdict, type RelayAttempt, type RelayVerdict, toRelayAttempt } from '../../shared/rollouts/relay.js';
import type { RolloutsPlan } from '../../shared/schemas/rollouts.js';
import { sum } from '../../shared/statistics.js';
import { RelaySocket, type SocketSettings } from './relay-socket.js';

/** Characters of one message, and of all that await an answer, unless one attempt alone is longer. */
const MESSAGE_CHARACTERS = 500_000;
const UNANSWERED_CHARACTERS = 1_000_000;
const ENVELOPE_CHARACTERS = 100;
/** In several messages, the Worker grades one while this process writes or reads another. */
const MESSAGE_ATTEMPTS = 256;

interface Queued {
  attempt: RelayAttempt;
  size: number;
  resolve(judgement: RelayVerdict): void;
  reject(error: unknown): void;
}

const wrongCount = (what: string): HttpError =>
  new HttpError('bad_reply', `the edge sent the wrong number of ${what}`, 502);

/**
 * The Worker's judge, over a socket. If that is lost, another is opened and the unanswered attempts are sent again;
 * nothing is sampled twice, and an engine goes on meanwhile.
 */
export class SocketJudge implements Judge {
  private connection?: { socket: RelaySocket; groups: Promise<OpenedGroup[]>; messages: number };
  private readonly queue: Queued[] = [];
  private unanswered = 0;
  private isDue = false;
  /** Set once a socket has closed on unanswered attempts. Messages then go one at a time, with at most this many. */
  private cautiousAttempts?: number;

  constructor(
    private readonly plan: RolloutsPlan,
    private readonly settings: SocketSettings & RetryOptions,
  ) {}

  open(): Promise<OpenedGroup[]> {
    return withRetries(() => this.connected().groups, this.settings);
  }

  async judge(submissions: Submission[]): Promise<(Step | ErrorBody)[]> {
    const judgements = submissions.map(toRelayAttempt).map((attempt): RelayVerdict | Promise<RelayVerdict> => {
      const size = JSON.stringify([attempt.said, attempt.calls]).length + ENVELOPE_CHARACTERS;
      if (size <= LIMITS.socketCharacters) {
        return new Promise((resolve, reject) => this.queue.push({ attempt, size, resolve, reject }));
      }
      return errorBody(new VerkError('body_too_large', `an attempt is over ${LIMITS.socketCharacters} characters`));
    });
    // Attempts that end together share a message.
    if (!this.isDue) setImmediate(() => this.flush());
    this.isDue = true;
    const verdicts = await Promise.all(judgements);
    return verdicts.map((verdict, index) =>
      fromRelayVerdict(verdict, submissions[index].attempt, this.plan.maxAttempts),
    );
  }

  close(reason: unknown): void {
    this.connection?.socket.close(reason);
  }

  private connected(): NonNullable<SocketJudge['connection']> {
    this.settings.signal?.throwIfAborted();
    if (this.connection && !this.connection.socket.failure) return this.connection;
    const socket = new RelaySocket(this.settings);
    const groups = socket.call({ rollouts: this.plan }).then(({ groups }) => {
      if (groups?.length === this.plan.problems.length) return groups;
      throw wrongCount('groups');
    });
    groups.catch((error: unknown) => socket.close(error));
    this.connection = { socket, groups, messages: 0 };
    return this.connection;
  }

  private flush(): void {
    this.isDue = false;
    for (const batch of batches(this.queue, [
      { size: () => 1, limit: this.cautiousAttempts ?? MESSAGE_ATTEMPTS },
      { size: ({ size }) => size, limit: MESSAGE_CHARACTERS },
    ])) {
      const size = sum(batch.map(({ size }) => size));
      if (this.unanswered > 0 && (this.cautiousAttempts || this.unanswered + size > UNANSWERED_CHARACTERS)) return;
      this.queue.splice(0, batch.length);
      this.unanswered += size;
      void this.send(batch.map(({ attempt }) => attempt))
        .then(
          (judgements) =>
            judgements
              ? batch.forEach(({ resolve }, index) => resolve(judgements[index]))
              : this.queue.unshift(...batch),
          (error: unknown) => batch.forEach(({ reject }) => reject(error)),
        )
        .then(() => {
          this.unanswered -= size;
          this.flush();
        });
    }
  }

  /** Undefined if the attempts have to be sent again, in smaller messages. */
  private async send(attempts: RelayAttempt[]): Promise<RelayVerdict[] | undefined> {
    const sendFewer = (): undefined => {
      this.cautiousAttempts = Math.min(this.cautiousAttempts ?? Infinity, Math.max(1, attempts.length >> 1));
      return undefined;
    };
    const ask = async (): Promise<RelayVerdict[] | undefined> => {
      const connection = this.connected();
      await connection.groups;
      connection.messages++;
      try {
        const { judgements } = await connection.socket.call({ attempts });
        if (judgements?.length === attempts.length) return judgements;
        throw wrongCount('verdicts');
      } catch (error) {
        if (!(error instanceof HttpError)) throw error;
        if (error.code === 'rollout_too_large' && attempts.length > 1) return sendFewer();
        if (error.code !== 'unreachable') throw error;
        // A deployed Worker gives a socket one allowance of CPU time, which the same work would use up again.
        if (attempts.length > 1 || connection.messages > 1) return sendFewer();
        throw new HttpError(
          error.code,
          `${error.message}, on one attempt; if that needs more CPU time, raise cpu_ms`,
          502,
        );
      }
    };
    return withRetries(ask, this.settings);
  }
}
