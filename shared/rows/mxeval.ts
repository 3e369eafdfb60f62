// The JavaScript sets of mxeval (MBJSP, HumanEval, MathQA), whose tests are source text. None of it is run.
import { type AnyNode, parse } from 'acorn';
import type { CodeProblem, CodeTest } from '../environments/code/problem.js';
import { fencedBlocks } from '../environments/fences.js';
import { answerPart } from '../environments/reasoning.js';
import { brokenProblem, messageOf } from '../errors.js';
import type { Cells } from './columns.js';

/** MathQA's own comparison allows this distance. The other sets allow none. */
const ABSOLUTE = /Math\.abs\(object1 - object2\) < ([\d.e-]+)/;

const textIn = (cells: Cells, name: string): string => String(cells.get(name) ?? '');

export const isMxeval = (cells: Cells): boolean =>
  ['entry_point', 'test', 'prompt'].every((name) => typeof cells.get(name) === 'string') && !cells.get('tests');

function testsIn(source: string, entryPoint: string): CodeTest[] {
  const variables = new Map<string, AnyNode>();
  const unreadable = (node: AnyNode): Error =>
    new Error(`${source.slice(node.start, node.end).slice(0, 60)} is no data`);
  const resolved = (node: AnyNode): AnyNode => (node.type === 'Identifier' && variables.get(node.name)) || node;
  const calls = (node: AnyNode, name: string): AnyNode[] | undefined =>
    node.type === 'CallExpression' && node.callee.type === 'Identifier' && node.callee.name === name
      ? node.arguments
      : undefined;

  function dataOf(node: AnyNode): unknown {
    if (node.type === 'Literal' && !node.regex && !node.bigint && node.value !== Infinity) return node.value;
    if (node.type === 'UnaryExpression' && node.operator === '-' && node.argument.type === 'Literal') {
      return -Number(dataOf(node.argument));
    }
    if (node.type === 'ArrayExpression')
      return node.elements.map((element) => dataOf(element ?? { ...node, type: 'ThisExpression' }));
    if (node.type !== 'ObjectExpression') throw unreadable(node);
    return Object.fromEntries(
      node.properties.map((property) => {
        if (property.type !== 'Property' || property.computed) throw unreadable(property);
        return [property.key.type === 'Identifier' ? property.key.name : dataOf(property.key), dataOf(property.value)];
      }),
    );
  }

  return parse(source, { ecmaVersion: 'latest' }).body.flatMap((statement): CodeTest[] => {
    if (statement.type === 'FunctionDeclaration' && statement.id.name === 'compare') return [];
    if (statement.type === 'VariableDeclaration') {
      for (const { id, init } of statement.declarations)
        if (id.type === 'Identifier' && init) variables.set(id.name, init);
      return [];
    }
    // A statement that is passed over could be a test, and its loss would let wrong programs pass.
    if (statement.type !== 'IfStatement') throw unreadable(statement);
    const { test } = statement;
    const [result, expected] = calls(test.type === 'UnaryExpression' ? test.argument : test, 'compare') ?? [];
    const args = expected && calls(resolved(result), entryPoint);
    if (!args) throw unreadable(test);
    return [{ args: args.map((arg) => dataOf(resolved(arg))), expected: dataOf(resolved(expected)) }];
  });
}

/** The tests that the prompt shows are visible. If it shows none, the first is, unless it is the only one. */
export function mxevalProblem(cells: Cells): CodeProblem {
  const [prompt, entryPoint, source, language] = ['prompt', 'entry_point', 'test', 'language'].map((name) =>
    textIn(cells, name),
  );
  const task = textIn(cells, 'task_id') || 'this task';
  if (language && language !== 'javascript') throw brokenProblem(`${task} is in ${language}, and verk runs JavaScript`);
  let all: CodeTest[];
  try {
    all = testsIn(source, entryPoint);
  } catch (error) {
    throw brokenProblem(`the tests of ${task} cannot become data: ${messageOf(error)}`);
  }
  const examples = prompt.split(` > ${entryPoint}(`).length - 1;
  const visible = examples || Number(all.length > 1);
  const distance = Number(ABSOLUTE.exec(source)?.[1] ?? 0);
  const scales = all.map(({ expected }) => (typeof expected === 'number' ? Math.abs(expected) || 1 : 1));
  return {
    env: 'code',
    question: `Complete this function.\n\n\`\`\`js\n${prompt.trim()}\n\`\`\``,
    entryPoint,
    tests: all.slice(0, visible),
    hiddenTests: all.slice(visible),
    tolerance: Math.min(distance / Math.max(...scales), 0.5),
  };
}

/** A completion of these sets goes on from the prompt, where a chat model's reply has a block of its own. */
export function completed(cells: Cells, completion: string): string {
  return fencedBlocks(answerPart(completion)).some(({ isClosed }) => isClosed)
    ? completion
    : `~~~~~js\n${textIn(cells, 'prompt')}${completion}\n~~~~~`;
}
