import { z } from 'zod';
import { brokenProblem } from '../../errors.js';
import { earlierMessagesSchema } from '../../schemas/generate.js';
import type { Environment } from '../environment.js';
import { expectText } from '../response-type.js';
import { goldOfSolution } from './gold.js';
import { gradeMath, needsSpelling } from './grade.js';

export { gradeMath, type MathOptions } from './grade.js';
export { MATH_LIMITS } from './limits.js';
export { MATH_REASONS, type MathReason } from './reasons.js';

const problemSchema = z.object({
  env: z.literal('math'),
  answer: z.union([z.string(), z.number()]).nullish().describe('The gold answer.'),
  solution: z.string().nullish().describe('A worked solution, whose last box is the gold if there is no answer.'),
  question: z.string().nullish().describe('The statement. With it, an answer that only restates it is wrong.'),
  earlierMessages: earlierMessagesSchema,
  tolerance: z.number().min(0).lt(1).nullish().describe('Relative error to accept. Exact by default.'),
});

export type MathProblem = z.infer<typeof problemSchema>;

function goldOf({ answer, solution }: MathProblem): string | number {
  // A table's empty cell is a missing answer.
  if (typeof answer === 'number' || answer?.trim()) return answer ?? '';
  if (typeof solution === 'string') return goldOfSolution(solution);
  throw brokenProblem('answer: a math problem needs a gold answer, or a solution with a boxed one');
}

export const math: Environment<MathProblem> = {
  name: 'math',
  problemSchema,
  verify: (problem, response) =>
    gradeMath(goldOf(problem), expectText('math', response), {
      tolerance: problem.tolerance ?? undefined,
      question: problem.question ?? undefined,
    }),
  caveat: (problem) => (needsSpelling(goldOf(problem)) ? 'a gold that can be matched only by its spelling' : undefined),
  aids: {
    example: {
      env: 'math',
      question: 'If $\\sin^2 x = \\frac{1}{2}$ and $x$ is acute, what is $\\sin x$?',
      answer: '\\frac{1}{\\sqrt{2}}',
    },
    draft: '\\boxed{|}',
    latex: true,
  },
  chat: {
    template: '{problem}\n\nWork through the problem step by step, then give the final answer inside \\boxed{}.',
    statement({ question }) {
      if (question?.trim()) return question;
      throw brokenProblem('question: a math problem needs a question before a model can be asked it');
    },
    earlier: ({ earlierMessages }) => earlierMessages ?? undefined,
    // Says nothing that depends on the gold: "too few values" would be a hint.
    feedback(_problem, { correct, extracted }) {
      if (correct) return 'That answer is correct.';
      const fault =
        extracted === null ? 'No final answer could be read from that attempt.' : 'That answer is incorrect.';
      return `${fault} Look for the mistake, try again, and give the new final answer inside \\boxed{}.`;
    },
  },
};
