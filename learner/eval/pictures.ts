import type { VerkClient } from '../../shared/client.js';
import type { ReasoningTags } from '../../shared/environments/reasoning.js';
import type { SampleTrajectory } from '../runs/store/samples.js';

/** Adds to each attempt the picture that the Worker draws of it. A report can then do without the user's task. */
export async function addPictures(
  client: VerkClient,
  samples: Pick<SampleTrajectory, 'problem' | 'attempts'>[],
  reasoningTags: ReasoningTags | undefined,
): Promise<void> {
  const items = samples.flatMap(({ problem, attempts }) => attempts.map(({ response }) => ({ problem, response })));
  const results = await client.verify(items, {
    pictures: true,
    prompts: { reasoningTags: reasoningTags && [...reasoningTags] },
  });
  for (const [index, attempt] of samples.flatMap(({ attempts }) => attempts).entries()) {
    const result = results[index];
    if ('picture' in result) attempt.picture = result.picture;
  }
}
