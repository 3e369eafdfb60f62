// A whole environment: sorting digits, with a vocabulary of its own. `verk train sort.toml` in this folder trains on it.
import { type Environment, picture, shape } from 'verk';
import { z } from 'zod';

const problemSchema = z.object({ env: z.literal('sort'), digits: z.string().regex(/^\d{1,9}$/) });
const optionsSchema = z.strictObject({ length: z.int().min(1).max(9).default(4) });

// Tokens 0 to 9 are the digits.
const GO = 10;
const END = 11;
const RETRY = 12;
const sorted = (digits: string): string => [...digits].sort().join('');

export default {
  name: 'sort',
  problemSchema,
  verify(problem, response) {
    const extracted = /\[(\d{1,9})\]/.exec(String(response))?.[1] ?? null;
    const correct = extracted === sorted(problem.digits);
    return { correct, reason: correct ? 'correct' : extracted ? 'not_sorted' : 'no_answer', extracted };
  },
  generator: {
    optionsSchema,
    draw({ length }, split, rng) {
      for (;;) {
        const digits = Array.from({ length }, () => rng.int(10));
        // The content decides the split, so that no seed can put a problem on both sides.
        const isTest = digits.reduce((total, digit) => total + digit) % 10 === 0;
        if (split === 'all' || isTest === (split === 'test')) return { env: 'sort', digits: digits.join('') };
      }
    },
    population: ({ length }, split) => 10 ** (length - 1) * { test: 1, train: 9, all: 10 }[split],
  },
  tokens: {
    vocabularySize: () => 13,
    prompt: (problem) => [...Array.from(problem.digits, Number), GO],
    feedback: () => [RETRY, GO],
    stopTokens: () => [END],
    maxTokens: (problem) => problem.digits.length + 1,
    toResponse: (_problem, tokens) => `[${tokens.map((token) => '0123456789?]?'[token]).join('')}`,
    demonstrate: (problem) => [...Array.from(sorted(problem.digits), Number), END],
  },
  draw: (_problem, { extracted }) =>
    picture(90, 20, 'The digits given', [shape('text', { x: 45, y: 14 }, `${extracted}`)]),
} satisfies Environment<z.infer<typeof problemSchema>, z.infer<typeof optionsSchema>>;
