import { brokenProblem } from '../../errors.js';
import type { Environment, Verdict } from '../environment.js';
import { expectText } from '../response-type.js';
import { type CodeProblem, codeProblemSchema, type CodeTest } from './problem.js';
import { programIn } from './program.js';
import { firstFailure } from './run-tests.js';
import { cut, unpadded } from './values.js';

const EXAMPLES = 3;

const callOf = (problem: CodeProblem, { args }: CodeTest): string =>
  `${problem.entryPoint}(${unpadded(args, problem)
    .map((value) => JSON.stringify(value))
    .join(', ')})`;

function verifyCode(problem: CodeProblem, response: string): Verdict {
  const { entryPoint, tests, hiddenTests = [] } = problem;
  if (tests.length + hiddenTests.length === 0) throw brokenProblem('tests: there is none, so any program would pass');
  if (problem.liveCheck && tests.length === 0) throw brokenProblem('liveCheck: needs a visible test');
  const extracted = programIn(response, entryPoint);
  if (extracted === undefined) {
    return { correct: false, reason: 'no_answer', extracted: null, detail: 'There is no complete code block.' };
  }
  const failure = firstFailure(problem, extracted);
  if (!failure) return { correct: true, reason: 'correct', extracted };
  const { reason, message } = failure.fault;
  if (failure.test >= tests.length) return { correct: false, reason, extracted, detail: 'A hidden test failed.' };
  const subject = failure.test < 0 ? 'The program' : cut(callOf(problem, tests[failure.test]));
  const isThrown = ['exception', 'syntax_error'].includes(reason) && !/^(threw|crashed) /.test(message);
  const what = reason === 'wrong_output' ? message : `${isThrown ? 'failed with ' : ''}${cut(message)}`;
  return { correct: false, reason, extracted, detail: `${subject} ${what}.` };
}

function statementOf(problem: CodeProblem): string {
  const { question, entryPoint, tests } = problem;
  if (!question?.trim()) throw brokenProblem('question: is needed to ask a code problem');
  const asked = question.replace(/\s/g, '');
  const examples = tests
    .slice(0, EXAMPLES)
    .filter((test) => !asked.includes(callOf(problem, test).replace(/\s/g, '')))
    .map((test) => `\n${cut(callOf(problem, test))} returns ${cut(JSON.stringify(unpadded(test.expected, problem)))}`);
  return `${question}\n\nName the function \`${entryPoint}\`.${examples.join('')}`;
}

export const code: Environment<CodeProblem> = {
  name: 'code',
  problemSchema: codeProblemSchema,
  verify: (problem, response) => verifyCode(problem, expectText('code', response)),
  liveCheck(problem, response) {
    const { correct, reason, detail } = verifyCode({ ...problem, hiddenTests: [] }, expectText('code', response));
    return { accepted: correct, reason, detail };
  },
  hasLiveCheck: ({ liveCheck }) => liveCheck === true,
  isSlow: true,
  caveat: ({ hiddenTests }) =>
    hiddenTests?.length ? undefined : 'no hidden test, so a table of the visible ones passes',
  aids: {
    example: {
      ...{ env: 'code', question: 'Give the median of a list of numbers.', entryPoint: 'median' },
      tests: [
        { args: [[3, 1, 2]], expected: 2 },
        { args: [[10, 9, 2]], expected: 9 },
      ],
      hiddenTests: [{ args: [[1, 2, 3, 4]], expected: 2.5 }],
    },
    draft: '```js\n|\n```',
  },
  chat: {
    template: '{problem}\n\nEnd your reply with the whole program, in JavaScript, in one fenced code block.',
    statement: statementOf,
    earlier: ({ earlierMessages }) => earlierMessages ?? undefined,
    feedback: (_problem, { detail }) => `${detail} Reply with the whole corrected program in one fenced code block.`,
  },
};
