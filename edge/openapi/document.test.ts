import { expect, it } from 'vitest';
import { z } from 'zod';
import type { Environment } from '../../shared/environments/environment.js';
import { Catalogue } from '../../shared/tasks/catalogue.js';
import { loadBuiltIn } from '../../shared/tasks/loaded-task.js';
import { Pacer } from '../../shared/tasks/pacer.js';
import { app } from '../app.js';
import { openApiDocument } from './document.js';

const coin: Environment = {
  name: 'coin',
  problemSchema: z.object({ env: z.literal('coin'), side: z.string() }),
  verify: () => ({ correct: true, reason: 'correct', extracted: null }),
  generator: {
    optionsSchema: z.strictObject({ bias: z.number() }),
    draw: () => ({ env: 'coin' }),
    population: () => 2,
  },
};
const text = JSON.stringify(openApiDocument(new Catalogue([loadBuiltIn(coin, new Pacer())]).all));
const { paths, components } = JSON.parse(text);

it('describes the routes that the app has under /v1, and no other', () => {
  const served = app.routes.map(
    ({ method, path }) => `${method.toLowerCase()} ${path.replace(/:(\w+)\{.*\}/, '{$1}')}`,
  );
  const described = Object.keys(paths).map((path) => `${Object.keys(paths[path])} ${path}`);
  expect(served).toEqual(expect.arrayContaining(described));
  expect(described).toEqual(expect.arrayContaining(served.filter((route) => route.includes('/v1/'))));
});

it('writes a pair of tags as a list of two', () => {
  expect(components.schemas.RolloutsRequest.properties.prompts.properties.reasoningTags).toMatchObject({
    items: { type: 'string' },
    minItems: 2,
    maxItems: 2,
  });
  expect(text).not.toContain('prefixItems');
});

it('describes a new environment from its own schemas', () => {
  const { schemas } = components;
  expect(schemas.VerifyRequest.properties.items.items.properties.problem.$ref).toMatch(/\/Problem$/);
  expect(schemas.Problem.anyOf).toContainEqual({ $ref: '#/components/schemas/CoinProblem' });
  expect(schemas.CoinProblem.required).toEqual(['env', 'side']);
  expect(schemas.CoinProblemsRequest).toMatchObject({
    properties: { env: { const: 'coin' }, count: { default: 1 }, bias: { type: 'number' } },
    required: ['env', 'bias'],
    additionalProperties: false,
  });
});

it('has no dangling reference', () => {
  const targets = Object.keys(components.schemas).map((name) => `#/components/schemas/${name}`);
  expect(targets).toEqual(expect.arrayContaining([...new Set(text.match(/(?<="\$ref":")[^"]+/g))]));
});
