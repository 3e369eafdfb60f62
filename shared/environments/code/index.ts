import { brokenProblem } from '../../errors.js';
import type { Environment, Verdict } from '../environment.js';
import { expectText } from '../response-type.js';
import { type CodeProblem, codeProblemSchema, type CodeTest } from './problem.js';
import { lastProgram } from './program.js';
import { loadProgram, ProgramFault } from './sandbox.js';
import { DEFAULT_TOLERANCE, matches, shown } from './values.js';

/** Of a call, a value or a message in the feedback, which holds three at most. */
const PART_CHARACTERS = 200;
const EXAMPLES = 3;

const cut = (text: string): string =>
  text.length > PART_CHARACTERS ? `${text.slice(0, PART_CHARACTERS - 3).replace(/[\ud800-\udbff]$/, '')}...` : text;

const callOf = ({ entryPoint }: CodeProblem, { args }: CodeTest): string =>
  `${entryPoint}(${args.map((value) => JSON.stringify(value)).join(', ')})`;

function verifyCode(problem: CodeProblem, response: string): Verdict {
  const { entryPoint, tests, hiddenTests = [], tolerance = DEFAULT_TOLERANCE } = problem;
  if (tests.length + hiddenTests.length === 0) throw brokenProblem('tests: there is none, so any program would pass');
  const extracted = lastProgram(response);
  if (extracted === undefined) {
    return { correct: false, reason: 'no_answer', extracted: null, detail: 'There is no complete code block.' };
  }
  // Visible tests come first, so nothing that is shown can have been learnt from a hidden one.
  let running = -1;
  try {
    const entry = loadProgram(extracted, entryPoint);
    for (const { args, expected } of [...tests, ...hiddenTests]) {
      running++;
      const got = entry(args);
      if (matches(got, expected, tolerance)) continue;
      throw new ProgramFault('wrong_output', `returned ${cut(shown(got))}, not ${cut(JSON.stringify(expected))}`);
    }
    return { correct: true, reason: 'correct', extracted };
  } catch (error) {
    if (!(error instanceof ProgramFault)) throw error;
    const { reason, message } = error;
    if (running >= tests.length) return { correct: false, reason, extracted, detail: 'A hidden test failed.' };
    const subject = running < 0 ? 'The program' : cut(callOf(problem, tests[running]));
    const isThrown = ['exception', 'syntax_error'].includes(reason) && !/^(threw|crashed) /.test(message);
    const what = reason === 'wrong_output' ? message : `${isThrown ? 'failed with ' : ''}${cut(message)}`;
    return { correct: false, reason, extracted, detail: `${subject} ${what}.` };
  }
}

function statementOf(problem: CodeProblem): string {
  const { question, entryPoint, tests } = problem;
  if (!question?.trim()) throw brokenProblem('question: is needed to ask a code problem');
  const asked = question.replace(/\s/g, '');
  const examples = tests
    .slice(0, EXAMPLES)
    .filter((test) => !asked.includes(callOf(problem, test).replace(/\s/g, '')))
    .map((test) => `\n${cut(callOf(problem, test))} returns ${cut(JSON.stringify(test.expected))}`);
  return `${question}\n\nName the function \`${entryPoint}\`.${examples.join('')}`;
}

export const code: Environment<CodeProblem> = {
  name: 'code',
  problemSchema: codeProblemSchema,
  verify: (problem, response) => verifyCode(problem, expectText('code', response)),
  isSlow: true,
  caveat: ({ hiddenTests }) =>
    hiddenTests?.length ? undefined : 'no hidden test, so a table of the visible ones passes',
  chat: {
    template: '{problem}\n\nEnd your reply with the whole program, in JavaScript, in one fenced code block.',
    statement: statementOf,
    feedback: (_problem, { detail }) => `${detail} Reply with the whole corrected program in one fenced code block.`,
  },
};
