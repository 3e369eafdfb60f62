// `/v1/relay`: a learner's WebSocket, for one call's rollouts. The Worker keeps that call's problems and nothing else.
import type * as Workers from '@cloudflare/workers-types';
import type { Context } from 'hono';
import { errorBody, VerkError } from '../../shared/errors.js';
import { parseJsonBody } from '../../shared/http/read-body.js';
import { asVerkError, HEARTBEAT_MS } from '../../shared/http/respond.js';
import { LIMITS } from '../../shared/limits.js';
import { fromRelayAttempt, learnerMessageSchema, toRelayVerdict } from '../../shared/rollouts/relay.js';
import { type EdgeEnv, seconds } from '../bindings.js';
import { log } from '../log.js';
import { budget, ROLLOUT_CHARACTERS } from '../../shared/rollouts/budget.js';
import type { TaskJudge } from '../../shared/rollouts/task-judge.js';
import { rolloutsJudge } from '../rollouts/play-rollouts.js';

// Declared here, since `verk/worker` is also compiled beside Node's types.
declare const WebSocketPair: typeof Workers.WebSocketPair;

/** A learner that is still there connects again when it has something to send. */
const IDLE_MS = 90_000;
const invalid = (message: string): VerkError => new VerkError('invalid_request', message);

function serve(c: Context<EdgeEnv>, socket: Workers.WebSocket, heartbeatMs: number): void {
  let judge: TaskJudge | undefined;
  /** The characters of the messages that are being worked on. */
  let held = 0;
  let lastHeard = Date.now();
  let isOpen = true;
  const send = (message: object): void => void (isOpen && socket.send(JSON.stringify(message)));
  const close = (): void => {
    clearInterval(heartbeat);
    if (isOpen) socket.close(1000);
    isOpen = false;
  };
  const heartbeat = setInterval(() => {
    if (held > 0) send({});
    else if (Date.now() - lastHeard > IDLE_MS) close();
  }, heartbeatMs);

  c.get('catalogue').pacer.onBeat = () => send({});

  const answer = async (data: unknown): Promise<void> => {
    const size = typeof data === 'string' ? data.length : 0;
    let id: number | undefined;
    held += size;
    try {
      if (held > LIMITS.socketCharacters) {
        throw new VerkError('body_too_large', `over ${LIMITS.socketCharacters} characters await an answer`, 413);
      }
      if (typeof data !== 'string') throw invalid('a message must be a text frame');
      const { rollouts, attempts, ...message } = parseJsonBody(data, learnerMessageSchema);
      id = message.id;
      if (rollouts && !judge) {
        judge = rolloutsJudge(rollouts, c.get('catalogue'));
        send({ id, groups: await judge.open() });
      } else if (attempts && judge) {
        judge.spend = budget(ROLLOUT_CHARACTERS, LIMITS.rolloutCharacters);
        send({ id, judgements: (await judge.judge(attempts.map(fromRelayAttempt))).map(toRelayVerdict) });
      } else throw invalid('send `rollouts` once, and then `attempts`');
    } catch (error) {
      log(c, 'rollout_failed', {}, error);
      const known = asVerkError(error);
      send({ id, ...errorBody(known), status: known.status });
      if (id === undefined) close();
    } finally {
      held -= size;
      lastHeard = Date.now();
    }
  };
  socket.accept();
  socket.addEventListener('message', ({ data }) => void answer(data));
  socket.addEventListener('close', close);
  socket.addEventListener('error', close);
}

export function relaySocket(c: Context<EdgeEnv>): Response {
  if (c.req.header('upgrade')?.toLowerCase() !== 'websocket') {
    throw new VerkError('upgrade_required', 'open this route as a WebSocket', 426);
  }
  const heartbeatMs = seconds(c.env, 'HEARTBEAT_SECONDS', HEARTBEAT_MS / 1000) * 1000;
  const { 0: webSocket, 1: ours } = new WebSocketPair();
  serve(c, ours, heartbeatMs);
  return new Response(null, { status: 101, webSocket } as ResponseInit);
}
