import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { serve } from 'verk/learner';

// The real Worker, with the task inside.
const { client, stop } = await serve({ env: './TASK_FILE' });
after(stop);

test('a right guess passes, and a wrong one is told what to mend', async () => {
  const items = ['It is 5.', '3', '7', 'no idea'].map((response) => ({
    problem: { env: 'task', secret: 5 },
    response,
  }));
  const results = await client.verify(items, { feedback: true });
  assert.deepEqual(
    results.map((result) => result.error ?? (result.correct || result.feedback)),
    [true, 'Higher.', 'Lower.', 'A number.'],
  );
});
