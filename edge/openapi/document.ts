import { LIMITS } from '../../shared/limits.js';
import { VERSION } from '../../shared/version.js';
import type { LoadedTask } from '../../shared/tasks/loaded-task.js';
import { componentSchemas, ref } from './components.js';

const FAILURES = {
  400: 'The body is not JSON in UTF-8.',
  401: 'The key is missing or wrong.',
  403: 'A local Worker was called from a foreign host or origin.',
  413: 'The body is too large.',
  422: 'A field is wrong or past its limit; the message names it.',
  429: 'The rate limit is reached.',
  500: 'A bug in the Worker.',
  502: "A learner or a task's server is down, failed or sent a bad reply.",
  503: 'The Worker lacks a setting; the message names it.',
};
const RELAY_FAILURES = {
  409: 'The learner holds another policy version.',
  504: 'The learner was silent for too long.',
};

const { 401: badKey, 403: foreign, 429: limited, 503: unset } = FAILURES;
const SOCKET_FAILURES = { 401: badKey, 403: foreign, 426: 'No upgrade was asked for.', 429: limited, 503: unset };
const CHAT_FAILURES = {
  ...{ 401: badKey, 403: foreign, 413: FAILURES[413], 429: limited, 503: unset },
  400: 'A field is wrong or cannot be honoured, or the upstream has refused the request.',
  404: 'There is no such model.',
  500: 'The check threw, so there is no verdict.',
  502: "The upstream or a task's server is down, or failed.",
  504: 'The upstream was silent for too long.',
};

const json = (schema: object): object => ({ 'application/json': { schema } });

function response(description: string, schema: object, headers: object = {}): object {
  const requestId = { description: 'Finds the call in the log.', required: true, schema: { type: 'string' } };
  return { description, headers: { 'X-Request-Id': requestId, ...headers }, content: json(schema) };
}

function failures(descriptions: Record<number, string>): object {
  const retryAfter = {
    'Retry-After': { description: 'Seconds to wait.', required: true, schema: { type: 'integer' } },
  };
  return Object.fromEntries(
    Object.entries(descriptions).map(([status, description]) => [
      status,
      response(description, ref('Error'), status === '429' ? retryAfter : {}),
    ]),
  );
}

function get(operationId: string, summary: string, schema: object): object {
  return { get: { operationId, summary, security: [], responses: { 200: response('Success.', schema) } } };
}

function post(name: string, summary: string, otherReplies: string[] = [], otherFailures = {}): object {
  const success = response('The reply or, from a slow call, an error. Spaces may precede the JSON.', {
    anyOf: [`${name}Reply`, ...otherReplies, 'LateError'].map(ref),
  });
  return {
    post: {
      operationId: name.toLowerCase(),
      summary,
      requestBody: { required: true, content: json(ref(`${name}Request`)) },
      responses: { 200: success, ...failures({ ...FAILURES, ...otherFailures }) },
    },
  };
}

function chat(name: string, api: string): object {
  const reply = ref(`${name}Reply`);
  const events = { 'text/event-stream': { schema: { type: 'string' } } };
  const success = response('The accepted attempt, or else the last.', reply);
  return {
    post: {
      operationId: name.toLowerCase(),
      summary: `Ask a model, check its reply and retry with feedback, behind ${api}`,
      requestBody: { required: true, content: json(ref(`${name}Request`)) },
      responses: { 200: { ...success, content: { ...json(reply), ...events } }, ...failures(CHAT_FAILURES) },
    },
  };
}

function keyedGet(operationId: string, summary: string, reply: string, parameters?: object[]): object {
  const refusals = failures({ 401: badKey, 403: foreign, 404: CHAT_FAILURES[404], 429: limited, 503: unset });
  return {
    get: { operationId, summary, parameters, responses: { 200: response('Success.', ref(reply)), ...refusals } },
  };
}

export function openApiDocument(environments: readonly LoadedTask[]): object {
  return {
    openapi: '3.1.0',
    info: {
      title: 'verk',
      version: VERSION,
      description:
        'Verifiers, advantages and rollouts for Verification@K training. Every call is safe to repeat. ' +
        `A request past a limit gets a 413 or 422: ${Object.entries(LIMITS)
          .map((limit) => limit.join(' '))
          .join(', ')}.`,
      license: { name: 'MIT', identifier: 'MIT' },
    },
    security: [{ key: [] }, { headerKey: [] }],
    paths: {
      '/health': get('health', 'Say that the Worker is up', ref('Health')),
      '/openapi.json': get('openapi', 'This document', { type: 'object' }),
      '/v1/environments': keyedGet(
        'environments',
        'List the tasks, with the schemas of their problems',
        'EnvironmentsReply',
      ),
      '/v1/serving': keyedGet('serving', 'Say which run is served, and with what settings', 'ServingReply'),
      '/v1/verify': post('Verify', 'Grade responses'),
      '/v1/problems': post('Problems', 'Generate problems from a seed'),
      '/v1/rows': post('Rows', "Turn a data set's rows into problems"),
      '/v1/prompts': post('Prompts', "Give each problem's opening messages"),
      '/v1/describe': post('Describe', 'Say what a task offers a trainer'),
      '/v1/demonstrations': post('Demonstrations', "Give each problem's prompt and a right attempt"),
      '/v1/advantages': post('Advantages', 'Turn verdicts into an advantage for each attempt'),
      '/v1/rollouts': post(
        'Rollouts',
        "Run the learner's policy for up to K attempts",
        ['BriefRolloutsReply'],
        RELAY_FAILURES,
      ),
      '/v1/chat/completions': chat('Chat', "OpenAI's chat completions"),
      '/v1/responses': chat('Responses', "OpenAI's Responses API"),
      '/v1/messages': chat('Messages', "Anthropic's Messages API"),
      '/v1/models': keyedGet('models', "List the tasks and the upstream's models", 'ModelList'),
      '/v1/models/{model}': keyedGet('model', 'Find one of those', 'Model', [
        { name: 'model', in: 'path', required: true, schema: { type: 'string', minLength: 1 } },
      ]),
      '/v1/relay': {
        get: {
          operationId: 'relay',
          summary: "A learner's WebSocket, up which it sends its attempts",
          responses: { 101: { description: 'The socket is open.' }, ...failures(SOCKET_FAILURES) },
        },
      },
    },
    components: {
      securitySchemes: {
        key: { type: 'http', scheme: 'bearer', description: 'One of the keys in API_KEYS.' },
        headerKey: {
          type: 'apiKey',
          in: 'header',
          name: 'x-api-key',
          description: "The same, as Anthropic's clients send it.",
        },
      },
      schemas: componentSchemas(environments),
    },
  };
}
