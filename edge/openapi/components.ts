import { z } from 'zod';
import { messageReplySchema } from '../../shared/anthropic/reply.js';
import { messagesRequestSchema } from '../../shared/anthropic/request.js';
import { chatCompletionSchema, modelListSchema, modelSchema } from '../../shared/openai/completion.js';
import { responsesRequestSchema } from '../../shared/openai/responses/request.js';
import { responseSchema } from '../../shared/openai/responses/response.js';
import { chatRequestSchema } from '../../shared/openai/wire.js';
import { advantagesReplySchema, advantagesRequestSchema } from '../../shared/schemas/advantages.js';
import { errorBodySchema, healthSchema, uncheckedProblemSchema } from '../../shared/schemas/common.js';
import { demonstrationsReplySchema, demonstrationsRequestSchema } from '../../shared/schemas/demonstrations.js';
import { describeRequestSchema, descriptionSchema } from '../../shared/schemas/describe.js';
import { environmentsReplySchema, servingReplySchema } from '../../shared/schemas/environments.js';
import { problemsReplySchema, problemsRequestSchema } from '../../shared/schemas/problems.js';
import { promptsReplySchema, promptsRequestSchema } from '../../shared/schemas/prompts.js';
import { briefRolloutsReplySchema, rolloutsReplySchema, rolloutsRequestSchema } from '../../shared/schemas/rollouts.js';
import { rowsReplySchema, rowsRequestSchema } from '../../shared/schemas/rows.js';
import { verifyReplySchema, verifyRequestSchema } from '../../shared/schemas/verify.js';
import type { LoadedTask } from '../../shared/tasks/loaded-task.js';

type JsonSchema = z.core.JSONSchema.JSONSchema;

export const ref = (name: string): { $ref: string } => ({ $ref: `#/components/schemas/${name}` });

const titleOf = ({ name }: LoadedTask): string => name[0].toUpperCase() + name.slice(1).replace(/[^\w.-]/g, '_');

/** A tuple of equal parts is written as a list of fixed length, since some OpenAPI tools misread `prefixItems`. */
function asListOfOneKind(tuple: JsonSchema): void {
  const parts = tuple.prefixItems ?? [];
  if (new Set(parts.map((part) => JSON.stringify(part))).size !== 1) return;
  Object.assign(tuple, { items: parts[0], minItems: parts.length, maxItems: parts.length });
  delete tuple.prefixItems;
}

/** As input, which leaves a reply's objects open: a later version may add fields. */
export function jsonSchemaOf(schema: z.ZodType): JsonSchema {
  const json: JsonSchema = z.toJSONSchema(schema, {
    io: 'input',
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }) {
      if (zodSchema === uncheckedProblemSchema) Object.assign(jsonSchema, ref('Problem'));
      if (zodSchema instanceof z.ZodTuple && !zodSchema.def.rest) asListOfOneKind(jsonSchema);
    },
  });
  delete json.$schema;
  return json;
}

/** The common fields of `/v1/problems`, with one environment's options beside them. */
function problemsRequest(name: string, optionsSchema: z.ZodType): JsonSchema {
  const common = jsonSchemaOf(problemsRequestSchema);
  const options = jsonSchemaOf(optionsSchema);
  return {
    ...options,
    properties: { ...common.properties, env: { type: 'string', const: name }, ...options.properties },
    required: [...(common.required ?? []), ...(options.required ?? [])],
  };
}

export function componentSchemas(environments: readonly LoadedTask[]): Record<string, JsonSchema> {
  const problems: Record<string, JsonSchema> = {};
  const requests: Record<string, JsonSchema> = {};
  for (const environment of environments) {
    const { name, problemSchema, maker } = environment;
    problems[`${titleOf(environment)}Problem`] = jsonSchemaOf(problemSchema);
    const options = maker.optionsSchema;
    if (options) requests[`${titleOf(environment)}ProblemsRequest`] = problemsRequest(name, options);
  }
  const broken = { title: 'BrokenProblem', description: 'Anything else gets an error in place of its verdict.' };
  return {
    ...problems,
    ...requests,
    Problem: { anyOf: [...Object.keys(problems).map(ref), broken] },
    ProblemsRequest: { oneOf: Object.keys(requests).map(ref) },
    ProblemsReply: jsonSchemaOf(problemsReplySchema),
    DescribeRequest: jsonSchemaOf(describeRequestSchema),
    DescribeReply: jsonSchemaOf(descriptionSchema),
    DemonstrationsRequest: jsonSchemaOf(demonstrationsRequestSchema),
    DemonstrationsReply: jsonSchemaOf(demonstrationsReplySchema),
    RowsRequest: jsonSchemaOf(rowsRequestSchema),
    RowsReply: jsonSchemaOf(rowsReplySchema),
    PromptsRequest: jsonSchemaOf(promptsRequestSchema),
    PromptsReply: jsonSchemaOf(promptsReplySchema),
    VerifyRequest: jsonSchemaOf(verifyRequestSchema),
    VerifyReply: jsonSchemaOf(verifyReplySchema),
    AdvantagesRequest: jsonSchemaOf(advantagesRequestSchema),
    AdvantagesReply: jsonSchemaOf(advantagesReplySchema),
    RolloutsRequest: jsonSchemaOf(rolloutsRequestSchema),
    RolloutsReply: jsonSchemaOf(rolloutsReplySchema),
    BriefRolloutsReply: jsonSchemaOf(briefRolloutsReplySchema),
    ChatRequest: jsonSchemaOf(chatRequestSchema),
    ChatReply: jsonSchemaOf(chatCompletionSchema),
    ResponsesRequest: jsonSchemaOf(responsesRequestSchema),
    ResponsesReply: jsonSchemaOf(responseSchema),
    MessagesRequest: jsonSchemaOf(messagesRequestSchema),
    MessagesReply: jsonSchemaOf(messageReplySchema),
    Model: jsonSchemaOf(modelSchema),
    ModelList: jsonSchemaOf(modelListSchema),
    EnvironmentsReply: jsonSchemaOf(environmentsReplySchema),
    ServingReply: jsonSchemaOf(servingReplySchema),
    Health: jsonSchemaOf(healthSchema),
    Error: jsonSchemaOf(errorBodySchema),
    LateError: jsonSchemaOf(
      errorBodySchema.extend({ status: z.int() }).describe('A failure after the 200 was sent, with its true status.'),
    ),
  };
}
