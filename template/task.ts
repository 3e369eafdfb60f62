import { answerPart, type Task } from 'verk';

export default {
  generate: (rng) => ({ secret: 1 + rng.int(7) }),
  prompt: () => 'Guess 1-7.',
  verify({ secret }, response) {
    const guess = answerPart(response).match(/\d+/g)?.at(-1);
    // An answer that cannot be read is wrong. A throw would mean that there is no verdict.
    if (guess === undefined) return { correct: false, feedback: 'A number.' };
    if (Number(guess) === secret) return true;
    return { correct: false, feedback: Number(guess) < secret ? 'Higher.' : 'Lower.' };
  },
  demonstrate: ({ secret }) => String(secret),
} satisfies Task<{ secret: number }>;
