// What checks the replies to a chat request: its own schemas, the operator's check, or the task that it names.
import { asProblem } from '../../shared/environments/task.js';
import { messageOf, VerkError } from '../../shared/errors.js';
import { spokenForm } from '../../shared/message.js';
import { fromWire } from '../../shared/openai/messages.js';
import { type ChatRequest, plainMessage, refusedField, schemaOf, textOf } from '../../shared/openai/wire.js';
import type { ServedTask } from '../../shared/schemas/serving.js';
import type { Catalogue } from '../../shared/tasks/catalogue.js';
import type { LoadedTask, ProblemInstance } from '../../shared/tasks/loaded-task.js';
import { chatTurn } from '../../shared/tasks/turns.js';
import { notConfigured } from '../bindings.js';

export interface Checked {
  request: ChatRequest;
  /** Absent if the request has at most a `response_format` to be checked against. */
  task?: LoadedTask;
  /** Whether `model` names the task, whose own prompt then takes the place of `messages`. */
  isNamed: boolean;
  served: Partial<ServedTask>;
}

/** Beside the conversation, what a check's rules may want to know of a request. */
const TOLD_FIELDS = ['model', 'user', 'safety_identifier'];
const OFFER_FIELDS = ['tools', 'tool_choice', 'parallel_tool_calls'];

const isListed = (value: unknown): boolean => Array.isArray(value) && value.length > 0;

export const hasTools = ({ tools }: ChatRequest): boolean => isListed(tools);

const fieldsOf = (request: ChatRequest, names: string[]): Record<string, unknown> => ({
  messages: request.messages.map(plainMessage),
  ...Object.fromEntries(names.map((name) => [name, request[name] ?? undefined])),
});

const questionIn = ({ messages }: ChatRequest): string =>
  textOf(messages.findLast(({ role }) => role === 'user')?.content);

/** The task that the variable CHECK, or a served run, names. */
export async function operatorsCheck(name: string, catalogue: Catalogue): Promise<LoadedTask> {
  let check: LoadedTask;
  try {
    check = catalogue.named(name);
  } catch (error) {
    throw notConfigured(`CHECK: ${messageOf(error).replace(/^env: /, '')}`);
  }
  if ((await check.reads()) === 'requests') return check;
  throw notConfigured(`CHECK: ${name} has a prompt of its own; a check is a task without one`);
}

/** For `chat` and for a check, the request is the problem. `verk.problem` may add fields for the rules. */
export async function requestInstance(
  { request, served }: Checked,
  task: LoadedTask,
  catalogue: Catalogue,
): Promise<ProblemInstance> {
  const isOwn = catalogue.isOwn(task);
  if (isOwn && isListed(request.functions)) throw refusedField('functions', 'cannot be checked; send them as tools');
  const asked = request.messages.length > 0 && fieldsOf(request, [...TOLD_FIELDS, ...OFFER_FIELDS, 'response_format']);
  const metadata = request.metadata ?? request.verk_metadata;
  const problem = { metadata, ...served.problem, ...request.verk?.problem, ...asked, env: task.name };
  const instance = await (isOwn ? catalogue : catalogue.builtIn).pose(problem);
  const format = schemaOf(request) && instance;
  return { ...instance, format, isUnchecked: !isOwn && !format && !isListed(instance.problem.tools) };
}

function namedProblem(request: ChatRequest, task: LoadedTask, catalogue: Catalogue): Record<string, unknown> {
  const { name: env } = task;
  const given = request.verk?.problem;
  if (!given && !questionIn(request)) {
    throw new VerkError('invalid_request', 'messages: a task needs a user message with its question, or verk.problem');
  }
  const other = catalogue.all.find(({ name }) => name !== env && name === given?.env);
  if (other) throw new VerkError('invalid_request', `verk.problem: is a ${other.name} problem, but model names ${env}`);
  return {
    ...(env === 'json' && { schema: schemaOf(request) }),
    ...(task.takesAnyField && request.messages.length > 0 && fieldsOf(request, [])),
    ...asProblem(env, given ?? { question: questionIn(request) }),
  };
}

/** A model that is not shown a tool's result would make the same call again, and the app would run it twice. */
function checkResultsShown({ messages, model }: ChatRequest, instance: ProblemInstance): void {
  const shown = (chatTurn(instance, {}).messages ?? []).map(spokenForm).join('\n');
  const isShown = (result: string): boolean =>
    shown.includes(result) || shown.includes(JSON.stringify(result).slice(1, -1));
  const hasResults = chatTurn(instance, {}).messages?.some(({ role }) => role === 'tool');
  // A result as short as "ok" may stand in any prompt, so its call has to stand there too.
  const dropped = messages.map(fromWire).findIndex((message, index, all) => {
    if (message.role !== 'tool') return false;
    const calls = all.slice(0, index).flatMap((each) => (each.role === 'assistant' && each.toolCalls) || []);
    const call = calls.findLast(({ id }) => id === message.toolCallId);
    return !isShown(message.content) || !(hasResults || isShown(call?.name ?? ''));
  });
  if (dropped < 0) return;
  const remedy = "build the task's prompt from problem.messages, or use a check in place of a task";
  throw refusedField(`messages[${dropped}]`, `the prompt of ${model} would drop this tool result; ${remedy}`);
}

/** The problem of any other task. A reply has to meet the request's tools and `response_format` first. */
export async function taskInstance(
  { request, task, isNamed, served }: Checked,
  catalogue: Catalogue,
): Promise<ProblemInstance> {
  const problem = task && (isNamed ? namedProblem(request, task, catalogue) : request.verk?.problem);
  const schema = schemaOf(request);
  const { builtIn } = catalogue;
  const formatProblem = builtIn.withServedDefaults({
    ...(!problem && served.problem),
    env: 'json',
    schema: schema ?? true,
  });
  const whole = problem && catalogue.withServedDefaults({ ...served.problem, ...problem });
  const own = whole && (await (isNamed ? catalogue.pose(whole) : catalogue.parseGradable(whole)));
  if (own && !own.task.chat && (schema || hasTools(request))) {
    throw refusedField(schema ? 'response_format' : 'tools', `${own.task.name} is played in tokens, and gives no JSON`);
  }
  if (own && isNamed) checkResultsShown(request, own);
  const isFormatItself = own?.task.name === 'json' && whole?.schema === schema && !catalogue.isOwn(own.task);
  const format = schema && (isFormatItself ? own : await builtIn.parseGradable(formatProblem));
  const offer = hasTools(request) ? await builtIn.offering(fieldsOf(request, OFFER_FIELDS)) : undefined;
  const instance = { ...(own ?? format ?? { ...builtIn.parse(formatProblem), isUnchecked: true }), format, offer };
  // With `restate`, it is the caller's own question that is asked again.
  return isNamed ? instance : { ...instance, opening: request.messages.map(fromWire), statement: questionIn(request) };
}
