// Calls the functions that serve.py lists, in one Python process that lasts as long as the test run.
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { TrainingRow } from '../../learner/algorithm/rows.js';
import type { ChatMessage } from '../../shared/schemas/generate.js';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';

export const PYTHON = process.env.VERK_PYTHON ?? 'python3';

interface Functions {
  make_model(_: { folder: string; tokenizer: string; config: object; dtype: string; hub_style: boolean }): null;
  chat_ids(_: { folder: string; chats: ChatMessage[][] }): number[][];
  tool_chat_ids(_: { folder: string; chats: object[][]; tools: string }): number[][];
  text_ids(_: { folder: string; texts: string[] }): number[][];
  logits(_: { folder: string; tokens: number[]; out: string }): null;
  bfloat16_logits(_: { folder: string; tokens: number[]; out: string }): null;
  greedy(_: { folder: string; messages: ChatMessage[]; max_tokens: number }): { tokens: number[]; text: string };
  gradient(_: {
    folder: string;
    adapter: string;
    old_adapter: string;
    rows: TrainingRow[];
    settings: object;
    out: string;
  }): { loss: number; kl: number; clipShare: number };
  train(_: { folder: string; adapter: string | null; batches: TrainingRow[][]; settings: object; out: string }): number;
}

const child = spawn(PYTHON, ['-B', join(PACKAGE_ROOT, 'test/reference/serve.py')], {
  stdio: ['pipe', 'pipe', 'inherit'],
  env: { ...process.env, HF_HUB_OFFLINE: '1', TOKENIZERS_PARALLELISM: 'false' },
});
// A Python that is missing or has died shows as the end of the replies.
for (const source of [child, child.stdin]) source.on('error', () => child.stdout.push(null));
const replies = createInterface(child.stdout)[Symbol.asyncIterator]();

export async function python<Name extends keyof Functions>(
  name: Name,
  parameters: Parameters<Functions[Name]>[0],
): Promise<ReturnType<Functions[Name]>> {
  child.stdin.write(`${JSON.stringify({ name, arguments: parameters })}\n`);
  const { done, value } = await replies.next();
  if (done) throw new Error(`${PYTHON} ended; set VERK_PYTHON to one with test/reference/requirements.txt installed`);
  const reply = JSON.parse(value) as { result: ReturnType<Functions[Name]>; error?: string };
  if (reply.error) throw new Error(reply.error);
  return reply.result;
}
