// The two servers, each in a process of its own on loopback.
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { PACKAGE_ROOT } from '../../learner/base/package-root.js';

const KEY = 'bench';
export const MOST_CHATS = 16;

export interface Server {
  name: string;
  /** Sends one greedy chat, so both servers write the same text. */
  chat(prompt: string, maxTokens: number): Promise<{ seconds: number; tokens: number }>;
  stop(): void;
}

async function start(name: string, port: number, [command, ...args]: string[], env: object = {}): Promise<Server> {
  const child = spawn(command, args, { stdio: ['ignore', 'ignore', 'pipe'], env: { ...process.env, ...env } });
  const stop = (): void => void child.kill('SIGKILL');
  process.on('exit', stop);
  let log = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    log = (log + text).slice(-2000);
  });
  const url = `http://127.0.0.1:${port}/v1`;
  // A server may close a kept connection just as `fetch` sends on it.
  const headers = { authorization: `Bearer ${KEY}`, 'content-type': 'application/json', connection: 'close' };
  while (!(await fetch(`${url}/models`, { headers }).catch(() => undefined))?.ok) {
    if (child.exitCode !== null || child.signalCode) throw new Error(`${name} did not start:\n${log}`);
    await sleep(200);
  }
  const chat: Server['chat'] = async (content, maxTokens) => {
    const started = performance.now();
    const request = { model: 'model', messages: [{ role: 'user', content }], max_tokens: maxTokens, temperature: 0 };
    const reply = await fetch(`${url}/chat/completions`, { method: 'POST', headers, body: JSON.stringify(request) });
    const body = (await reply.json()) as { usage?: { completion_tokens: number } };
    if (!body.usage) throw new Error(`${name} answered ${JSON.stringify(body)}`);
    return { seconds: (performance.now() - started) / 1000, tokens: body.usage.completion_tokens };
  };
  return { name, chat, stop };
}

export function startVerk(model: string, threads: number): Promise<Server> {
  const command = [process.execPath, join(PACKAGE_ROOT, 'bin/verk.js'), 'sampler', model, '--backend', 'native'];
  const env = { VERK_LEARNER_TOKEN: KEY, TF_NUM_INTRAOP_THREADS: String(threads), CUDA_VISIBLE_DEVICES: '-1' };
  return start('verk', 8788, [...command, '--port', '8788'], env);
}

export function startLlamaCpp(program: string, gguf: string, threads: number): Promise<Server> {
  const flags = `--offline --host 127.0.0.1 --port 8080 --threads ${threads} --parallel ${MOST_CHATS} --ctx-size ${2048 * MOST_CHATS}`;
  return start('llama.cpp', 8080, [program, '--model', gguf, ...flags.split(' ')]);
}
