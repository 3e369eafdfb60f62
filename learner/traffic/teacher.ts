// A teacher behind a local Worker, which plays the very loop that serves a chat.
import type { Problem } from '../../shared/environments/environment.js';
import { isBuiltIn } from '../../shared/environments/registry.js';
import { fileNameOf, isTaskFile } from '../../shared/environments/task.js';
import { baseUrl, requestJson } from '../../shared/http/request.js';
import { withRetries } from '../../shared/http/retry.js';
import { stringifyWithDigits } from '../../shared/json-numbers.js';
import { ChatClient } from '../../shared/openai/chat-client.js';
import { chatCompletionSchema, type Usage } from '../../shared/openai/completion.js';
import { replyFromWire, toWire } from '../../shared/openai/messages.js';
import { patientFetch } from '../base/patient-fetch.js';
import { inOwnWords } from '../tasks/own-task.js';
import { serve } from '../tasks/serve.js';

export interface TeacherOptions {
  url: string;
  apiKey?: string;
  modelName?: string;
  /** A built-in task's name, or a task file. */
  env: string;
  attempts: number;
  temperature?: number;
  maxTokens?: number;
  timeout: number;
  retries: number;
}

export interface Teacher {
  name: string;
  /** The task, as its rows are to be read. */
  task: { env: string; isOwnTask: boolean; isCheck: boolean };
  /** Gives the accepted answer, or null. A chat's is a message, and another task's is text. */
  ask(problem: Problem): Promise<{ answer: unknown; usage: Usage }>;
  close(): Promise<void>;
}

const REQUEST_FIELDS = [
  'messages',
  'tools',
  'tool_choice',
  'parallel_tool_calls',
  'response_format',
  'user',
  'safety_identifier',
];

/** A chat's problem is its request. Its other fields go along for the check's rules. */
function requestOf(problem: Problem, model: string): { request: object; problem: object } {
  const entries = Object.entries(problem);
  return {
    request: { ...Object.fromEntries(entries.filter(([name]) => REQUEST_FIELDS.includes(name))), model },
    problem: Object.fromEntries(entries.filter(([name]) => !REQUEST_FIELDS.includes(name))),
  };
}

export async function openTeacher(options: TeacherOptions): Promise<Teacher> {
  const { apiKey: key, env, attempts: maxAttempts, timeout: timeoutSeconds, retries } = options;
  const url = baseUrl(options.url, '--url');
  const client = new ChatClient({ url, key, timeoutSeconds, fetch: patientFetch });
  const name =
    options.modelName ?? (await withRetries(() => client.onlyModel('--model-name'), { retries })) ?? 'teacher';
  const isOwnTask = isTaskFile(env);
  const edge = await serve({
    env: isOwnTask ? env : [],
    bindings: {
      ...{ UPSTREAM_URL: url, UPSTREAM_KEY: key ?? '', UPSTREAM_MODEL: name, UPSTREAM_STREAM: false },
      ...{ UPSTREAM_TIMEOUT_SECONDS: timeoutSeconds, UPSTREAM_RETRIES: retries, MAX_ATTEMPTS: maxAttempts },
    },
  });
  const task = await edge.client
    .describe({ env: isBuiltIn(env) ? env : fileNameOf(env), trial: false })
    .catch(async (error: unknown) => {
      await edge.stop();
      throw inOwnWords(error);
    });
  const isChat = task.needsAnswer !== undefined;
  const silenceMs = 1000 * (timeoutSeconds + 30) * (retries + 1) * maxAttempts;
  return {
    name,
    task: { env: task.name, isOwnTask, isCheck: isChat },
    close: edge.stop,
    async ask(given) {
      const { request, problem } = isChat
        ? requestOf(given, name)
        : { request: { model: task.name, messages: [] }, problem: given };
      const fields = {
        ...request,
        temperature: options.temperature,
        max_tokens: options.maxTokens,
        verk: { problem, maxAttempts },
      };
      const body = new TextEncoder().encode(stringifyWithDigits(fields));
      const call = { peer: 'the loop', url: `${edge.url}/v1/chat/completions`, body, silenceMs, fetch: patientFetch };
      const { choices, usage, verk } = await requestJson(call, chatCompletionSchema);
      const [{ message, finish_reason: ending }] = choices;
      const reply = replyFromWire(message);
      // Where a request has nothing to be held to, `chat` takes any prose.
      const isAccepted = verk?.accepted || (verk?.reason === 'no_check' && reply.content.trim() !== '');
      if (!isAccepted || ending === 'length') return { answer: null, usage };
      return { answer: isChat ? toWire(reply) : reply.content, usage };
    },
  };
}
