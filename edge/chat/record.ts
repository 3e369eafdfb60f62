// Writes a chat's record, if the operator has asked for that. Nothing here may fail a chat, or make it wait.
import type { Context } from 'hono';
import { withoutKey } from '../../shared/http/request.js';
import type { ChatCompletion, LoopOutcome, Usage } from '../../shared/openai/completion.js';
import { newId } from '../../shared/openai/turn.js';
import type { ChatRequest } from '../../shared/openai/wire.js';
import { type ChatRecord, lineOf, redacted } from '../../shared/records.js';
import { type EdgeEnv, listIn } from '../bindings.js';
import { codeOf } from '../errors.js';

/** Other fields go upstream unread, and a gateway may take a key or a header in one. */
const KEPT_FIELDS = [
  ...['model', 'messages', 'tools', 'tool_choice', 'parallel_tool_calls', 'functions', 'response_format', 'verk'],
  ...['temperature', 'top_p', 'top_k', 'max_tokens', 'max_completion_tokens', 'seed', 'stop'],
  ...['user', 'safety_identifier', 'metadata'],
];
/** Of a tool that the upstream runs itself, such as an MCP server, which comes with its credentials. */
const KEPT_TOOL_FIELDS = ['type', 'function', 'custom'];
/** A shorter key may be an ordinary word of the chat, or of the record's own form. */
const SHORTEST_KEY = 12;

const picked = <T extends object>(from: T, names: string[]): T =>
  Object.fromEntries(Object.entries(from).filter(([name]) => names.includes(name))) as T;

function keptOf(request: ChatRequest): ChatRequest {
  const { tools, verk_metadata: metadata } = request;
  const plain = Array.isArray(tools) && { tools: tools.map((tool) => picked(Object(tool), KEPT_TOOL_FIELDS)) };
  return { metadata, ...picked(request, KEPT_FIELDS), ...plain };
}

/** A user may paste a key into a chat, and a server may quote one. */
function withoutKeys(line: string, { env }: Context<EdgeEnv>): string {
  const keys = [env.API_KEYS, env.UPSTREAM_KEY, env.FALLBACK_KEY, env.LEARNER_TOKEN, env.TASK_TOKEN].flatMap((key) =>
    listIn(key),
  );
  return keys.filter(({ length }) => length >= SHORTEST_KEY).reduce((text, key) => withoutKey(text, key), line);
}

async function store(c: Context<EdgeEnv>, record: ChatRecord): Promise<void> {
  const { RECORDS: bucket, RECORD_MARK: mark } = c.env;
  const whole = withoutKeys(lineOf(record), c);
  if (mark) return console.log(mark + whole);
  // The reply goes first.
  await new Promise((resolve) => setTimeout(resolve));
  const redact = c.get('redact');
  const line = redact ? await redacted(whole, redact) : whole;
  // The objects list in the order of time, and joined they are a file of records.
  if (line) await bucket?.put(`${record.time.replace('T', '/').replaceAll(':', '')}-${record.id}.jsonl`, `${line}\n`);
}

function keep(c: Context<EdgeEnv>, request: ChatRequest, rest: Omit<ChatRecord, 'time' | 'request'>): void {
  if (!c.env.RECORDS && !c.env.RECORD_MARK) return;
  const { id, response, verk } = rest;
  const record = { id, time: new Date().toISOString(), request: keptOf(request), response, verk };
  const writing = store(c, record).catch((error: unknown) => {
    // Its message is left out, since it may quote the record.
    const name = error instanceof Error ? error.name : undefined;
    console.error(JSON.stringify({ event: 'record_failed', requestId: c.get('requestId'), name }));
  });
  try {
    c.executionCtx.waitUntil(writing);
  } catch {
    // Outside a Worker there is no context, and the write goes on by itself.
  }
}

export function recordChat(
  c: Context<EdgeEnv>,
  request: ChatRequest,
  completion: ChatCompletion,
  outcome: LoopOutcome,
): void {
  const { verk, ...response } = completion;
  keep(c, request, { id: response.id, response, verk: { ...outcome, servedBy: outcome.servedBy ?? 'model' } });
}

/** A chat that no model could answer is still a request to label and to train on. */
export function recordFailure(c: Context<EdgeEnv>, request: ChatRequest, error: unknown, usage: Usage): void {
  keep(c, request, { id: newId('failed'), response: null, verk: { accepted: false, error: codeOf(error), usage } });
}
