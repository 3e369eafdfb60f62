import { builtinModules } from 'node:module';
import js from '@eslint/js';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const folder = (name) => ({ regex: `^(\\.\\./)+${name}/`, message: `This layer may not import ${name}/.` });
const nodeOnly = {
  regex: `^(node:.*|${builtinModules.join('|')}|@tensorflow/.*|miniflare|@hono/node-server.*)$`,
  message: 'This code also runs in a Worker, which has no Node and no TensorFlow.',
};
const workersOnly = {
  regex: '^(cloudflare:|@cloudflare/|hono($|/))',
  message: 'shared/ depends on no server runtime.',
};
const nodeGlobals = { 'no-restricted-globals': ['error', 'process', 'Buffer', 'require', 'setImmediate'] };

const layer = (name, patterns, rules = {}) => ({
  files: [`${name}/**/*.ts`],
  ignores: ['**/*.test.ts'],
  rules: {
    'no-restricted-imports': ['error', { patterns: [...patterns, folder('test'), folder('bench')] }],
    '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    ...rules,
  },
});

export default tseslint.config(
  { ignores: ['dist', 'runs', '.wrangler', '**/.venv*'] },
  js.configs.recommended,
  tseslint.configs.strict,
  {
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true, argsIgnorePattern: '^_' }] },
  },
  layer('shared', [folder('edge'), folder('learner'), nodeOnly, workersOnly], nodeGlobals),
  layer('edge', [folder('learner'), nodeOnly], nodeGlobals),
  layer('learner', [folder('edge')]),
);
