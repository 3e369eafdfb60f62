import { builtinModules } from 'node:module';
import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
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
const tensors = {
  regex: '^(@tensorflow/|(\\.\\./)+(trainers/tfjs|model/(backend|decoder|generation|pretrained))/)',
  message: 'The algorithm reaches a model through Trainer and Sampler alone.',
};
/** Libraries' methods that take a flag, and methods that take any value. */
const TAKES_BOOLEAN =
  /^(matMul|clamp|option|default|literal|prefault|(get|set)(Big)?(Uint|Int|Float)\d+|fill|set|push|resolve|includes|toggle|toggleAttribute)$/;
const unclear = [
  {
    selector: 'VariableDeclarator[id.type=ArrayPattern] > ArrayExpression.init:not(:has(> SpreadElement))',
    message: 'Declare one name a line.',
  },
  {
    selector: 'AssignmentExpression:not(ExpressionStatement > *, ForStatement > .update, ForStatement > .update > *)',
    message: 'Make the assignment a statement of its own.',
  },
  {
    selector: `:matches(CallExpression, NewExpression):not([callee.property.name=${TAKES_BOOLEAN}]) > Literal[value=type(boolean)]`,
    message: 'Name what this flag means: pass an option or a word.',
  },
];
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

/** Lowest first. A file may import from its own folder and from those before it. */
const LEARNER_ORDER = [
  'base',
  ...['model/scores.ts', 'model/backend', 'model/decoder', 'model/codecs', 'model/generation', 'model/pretrained'],
  ...['data', 'workerd', 'tasks', 'runs/config', 'runs/store', 'runs/outcome'],
  ...['samplers', 'trainers'],
  // These two settle a config, for which they ask its kind of trainer.
  ...['runs/config/settle.ts', 'runs/store/folder.ts'],
  ...['runs/problem-files.ts', 'runs/earlier-run.ts', 'runs/settle-run.ts'],
  ...['transport', 'reports', 'eval', 'algorithm'],
  ...['training', 'sweeps', 'traffic', 'cli', 'index.ts'],
];

function placeOf(file) {
  const path = `${relative(join(fileURLToPath(new URL('.', import.meta.url)), 'learner'), file)
    .replaceAll(sep, '/')
    .replace(/\.js$/, '.ts')}/`;
  return LEARNER_ORDER.findLastIndex((name) => path.startsWith(`${name}/`));
}

const importOrder = {
  create: (context) => ({
    Program(node) {
      if (placeOf(context.filename) < 0)
        context.report({ node, message: 'Give this folder a place in LEARNER_ORDER.' });
    },
    'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration'({ source }) {
      if (!source?.value?.startsWith('.')) return;
      const [own, other] = [context.filename, join(dirname(context.filename), source.value)].map(placeOf);
      if (other > own)
        context.report({ node: source, message: `${LEARNER_ORDER[own]} may not import ${LEARNER_ORDER[other]}.` });
    },
  }),
};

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
  {
    ...layer('learner', [folder('edge')], { 'verk/import-order': 'error' }),
    plugins: { verk: { rules: { 'import-order': importOrder } } },
  },
  layer('learner/algorithm', [folder('edge'), tensors]),
  {
    files: ['{shared,edge,learner,bench}/**/*.ts'],
    ignores: ['**/*.test.ts'],
    rules: { 'no-restricted-syntax': ['error', ...unclear] },
  },
);
