import { errorBody, VerkError } from '../../../shared/errors.js';
import { batches } from '../../../shared/http/batches.js';
import { HttpError } from '../../../shared/http/request.js';
import { type RetryOptions, withRetries } from '../../../shared/http/retry.js';
import { LIMITS } from '../../../shared/limits.js';
import type { Judgement, OpenedGroup, Referee, Submission } from '../../../shared/relay/messages.js';
import type { RolloutsPlan } from '../../../shared/schemas/rollouts.js';
import { sum } from '../../../shared/statistics.js';
import { RelaySocket, type SocketSettings } from './relay-socket.js';

/** Characters of one message, and of all that await an answer, unless one attempt alone is longer. */
const [MESSAGE_CHARACTERS, UNANSWERED_CHARACTERS] = [500_000, 1_000_000];
const ENVELOPE_CHARACTERS = 100;
/** In several messages, the Worker grades one while this process writes or reads another. */
const MESSAGE_ATTEMPTS = 256;

interface Queued {
  submission: Submission;
  size: number;
  resolve(judgement: Judgement): void;
  reject(error: unknown): void;
}

const wrongCount = (what: string): HttpError =>
  new HttpError('bad_reply', `the edge sent the wrong number of ${what}`, 502);

/**
 * The Worker's referee, over a socket. If that is lost, another is opened and the unanswered attempts are sent again;
 * nothing is sampled twice, and an engine goes on meanwhile.
 */
export class SocketReferee implements Referee {
  private connection?: { socket: RelaySocket; groups: Promise<OpenedGroup[]> };
  private readonly queue: Queued[] = [];
  private unanswered = 0;
  private isDue = false;

  constructor(
    private readonly plan: RolloutsPlan,
    private readonly settings: SocketSettings & RetryOptions,
  ) {}

  open(): Promise<OpenedGroup[]> {
    return withRetries(() => this.connected().groups, this.settings);
  }

  judge(submissions: Submission[]): Promise<Judgement[]> {
    const judgements = submissions.map((submission): Judgement | Promise<Judgement> => {
      const size = JSON.stringify(submission.said).length + ENVELOPE_CHARACTERS;
      if (size <= LIMITS.socketCharacters) {
        return new Promise((resolve, reject) => this.queue.push({ submission, size, resolve, reject }));
      }
      return errorBody(new VerkError('body_too_large', `an attempt is over ${LIMITS.socketCharacters} characters`));
    });
    // Attempts that end together share a message.
    if (!this.isDue) setImmediate(() => this.flush());
    this.isDue = true;
    return Promise.all(judgements);
  }

  close(reason: unknown): void {
    this.connection?.socket.close(reason);
  }

  private connected(): NonNullable<SocketReferee['connection']> {
    this.settings.signal?.throwIfAborted();
    if (this.connection && !this.connection.socket.failure) return this.connection;
    const socket = new RelaySocket(this.settings);
    const groups = socket.call({ rollouts: this.plan }).then(({ groups }) => {
      if (groups?.length === this.plan.problems.length) return groups;
      throw wrongCount('groups');
    });
    groups.catch((error: unknown) => socket.close(error));
    return (this.connection = { socket, groups });
  }

  private flush(): void {
    this.isDue = false;
    for (const batch of batches(this.queue, [
      { size: () => 1, limit: MESSAGE_ATTEMPTS },
      { size: ({ size }) => size, limit: MESSAGE_CHARACTERS },
    ])) {
      const size = sum(batch.map(({ size }) => size));
      if (this.unanswered > 0 && this.unanswered + size > UNANSWERED_CHARACTERS) return;
      this.queue.splice(0, batch.length);
      this.unanswered += size;
      void this.send(batch.map(({ submission }) => submission))
        .then(
          (judgements) => batch.forEach(({ resolve }, index) => resolve(judgements[index])),
          (error: unknown) => batch.forEach(({ reject }) => reject(error)),
        )
        .then(() => {
          this.unanswered -= size;
          this.flush();
        });
    }
  }

  /** A message whose answer would be too long is halved. */
  private async send(attempts: Submission[]): Promise<Judgement[]> {
    const ask = async (): Promise<Judgement[]> => {
      const { socket, groups } = this.connected();
      await groups;
      const { judgements } = await socket.call({ attempts });
      if (judgements?.length === attempts.length) return judgements;
      throw wrongCount('verdicts');
    };
    return withRetries(ask, this.settings).catch(async (error: unknown) => {
      if (!(error instanceof HttpError) || error.code !== 'rollout_too_large' || attempts.length === 1) throw error;
      const half = attempts.length >> 1;
      return [...(await this.send(attempts.slice(0, half))), ...(await this.send(attempts.slice(half)))];
    });
  }
}
