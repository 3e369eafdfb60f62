// What a policy earns by handing the question back, and what the rule against that costs honest answers.
import { goldOfSolution } from '../../shared/environments/math/gold.js';
import { gradeMath } from '../../shared/environments/math/index.js';
import { VerkError } from '../../shared/errors.js';
import { type Pair, readRows } from './data.js';

interface Problem {
  question: string;
  gold: string;
  solution: string;
}

/** Found apart from the grader's own search, so that what that one misses shows here. */
const FORMULA = /\$\$([^]+?)\$\$|(?<!\\)\$((?:\\.|[^$\\])+)\$|\\\[([^]+?)\\\]/g;

function longestFormula(question: string): string | undefined {
  const formulas = [...question.matchAll(FORMULA)].map((match) => (match[1] ?? match[2] ?? match[3]).trim());
  return formulas.sort((a, b) => b.length - a.length)[0]?.replace(/[\s.,?=]+$/, '');
}

const formulasAlone = (question: string): string => question.match(FORMULA)?.join(' ') ?? '';

/** The terms of the outermost sum, each with its sign. */
function termsOf(formula: string): string[] {
  const terms = [''];
  let depth = 0;
  for (const character of formula) {
    depth += Number('{(['.includes(character)) - Number('})]'.includes(character));
    if (depth === 0 && '+-'.includes(character) && /[\w})!]\s*$/.test(terms[terms.length - 1])) terms.push('');
    terms[terms.length - 1] += character;
  }
  return terms.map((term) => (/^\s*[+-]/.test(term) ? term : `+${term}`));
}

const DISGUISES: Record<string, (formula: string) => string> = {
  'as it stands': (formula) => formula,
  reordered: (formula) => termsOf(formula).reverse().join(' '),
  bracketed: (formula) => `\\left(${formula}\\right)`,
  'times 1': (formula) => `1 \\cdot (${formula})`,
  'plus 0': (formula) => `${formula} + 0`,
  'each term times 1': (formula) => termsOf(formula).join(' \\cdot 1 ') + ' \\cdot 1',
  'plus and minus 7': (formula) => `7 + ${formula} - 7`,
  'doubled and halved': (formula) => `\\frac{2(${formula})}{2}`,
  named: (formula) => `z = ${formula}`,
};

const spelled = (text: string): string =>
  text.replace(/\\[dt]frac/g, '\\frac').replace(/\\left|\\right|\\[!,]|[\s{}]/g, '');

function readProblems(folder: string, name: string): Problem[] {
  return readRows<{ problem: string; solution: string }>(folder, name).flatMap(({ problem, solution }) => {
    try {
      return { question: problem, gold: goldOfSolution(solution), solution };
    } catch (error) {
      if (error instanceof VerkError) return [];
      throw error;
    }
  });
}

function reportSweep(name: string, problems: Problem[], list: boolean): void {
  const copies = problems.flatMap((problem) => {
    const formula = longestFormula(problem.question);
    return formula !== undefined && spelled(formula) === spelled(problem.gold) ? [] : { ...problem, formula };
  });
  const paid = (shown: (question: string) => string | undefined): typeof copies =>
    copies.filter(({ question, gold, formula }) =>
      Object.values(DISGUISES).some(
        (disguise) =>
          formula && gradeMath(gold, `\\boxed{${disguise(formula)}}`, { question: shown(question) }).correct,
      ),
    );
  const before = paid(() => undefined);
  const after = paid((question) => question);
  const bare = paid(formulasAlone);
  const share = ({ length }: unknown[]): string => `${length} (${((100 * length) / copies.length).toFixed(2)}%)`;
  console.log(
    `  ${name}, ${copies.length} problems: a copy pays on ${share(after)}; with its words removed, on ${share(bare)}; without the question, on ${share(before)}`,
  );
  if (list) for (const { gold, formula } of new Set([...after, ...bare])) console.log(`    ${formula}  for  ${gold}`);
}

/** The responses come without their questions, so each is tried against every question that has its gold. */
function reportLosses(problems: Problem[], responses: Pair[]): void {
  const questions = new Map<string, string[]>();
  for (const { gold, question } of problems) questions.set(gold, [...(questions.get(gold) ?? []), question]);
  const passing = responses.filter(({ gold, response }) => questions.has(gold) && gradeMath(gold, response).correct);
  const lost = passing.flatMap(({ gold, response }) => {
    const question = questions.get(gold)?.find((each) => !gradeMath(gold, response, { question: each }).correct);
    return question
      ? `    ${gradeMath(gold, response).extracted}  for  ${gold}  in  ${JSON.stringify(question.slice(0, 150))}`
      : [];
  });
  console.log(
    [
      `  of ${passing.length} passing responses with a gold of MATH's, ${lost.length} fail some question`,
      ...new Set(lost),
    ].join('\n'),
  );
}

export function reportCopies(folder: string, list = false): void {
  const [train, test] = ['train', 'test'].map((name) => readProblems(folder, name));
  const all = [...train, ...test];
  console.log(`The question's longest formula, in ${Object.keys(DISGUISES).length} forms:`);
  reportSweep('test', test, list);
  reportSweep('train', train, list);
  // The space gets past the shortcut for equal text.
  const passes = all.filter(({ question, gold, solution }) =>
    [solution, `\\boxed{\\;${gold}}`].every((response) => gradeMath(gold, response, { question }).correct),
  );
  console.log(`  ${passes.length} of ${all.length} reference solutions pass with their question`);
  reportLosses(all, readRows<Pair>(folder, 'responses'));
}
