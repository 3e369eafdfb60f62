// node forced.js CONFIG PROBLEMS OUT: evaluates a config's untrained model greedily, with every attempt begun for it as
// a call in Hermes' form. llama.cpp's `tool_choice: "required"` would not do, since it lets a model apologise first.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { writeJsonLines } from '../../learner/eval/json-lines.js';
import { measure, pendingBatches } from '../../learner/eval/measure.js';
import { prepareEvaluation, withPolicy } from '../../learner/eval/open-evaluation.js';
import { trajectoryLines } from '../../learner/eval/stored-results.js';
import type { Codec } from '../../learner/model/codecs/codec.js';
import { modelFolderOf } from '../../learner/model/pretrained/hub.js';
import { TextTokenizer } from '../../learner/model/pretrained/tokenizer.js';
import { hubNeeds } from '../../learner/trainers/torch/kind.js';

const OPENING = '<tool_call>';

function forceCalls(codec: Codec, opening: number[]): void {
  const encodePrompt = codec.encodePrompt.bind(codec);
  const encodeFeedback = codec.encodeFeedback.bind(codec);
  const decode = codec.decode.bind(codec);
  codec.encodePrompt = (prompt) => [...encodePrompt(prompt), ...opening];
  codec.encodeFeedback = (prompt, attempt) => [...encodeFeedback(prompt, attempt), ...opening];
  codec.decode = (tokens) => decode([...opening, ...tokens]);
}

const [config, count, out] = process.argv.slice(2);
const options = { config, problems: Number(count), temperature: 0 };
const context = { note: console.error };
const prepared = await prepareEvaluation(options, context);
await withPolicy(prepared, options, context, async ({ policy, transport, problems, rows }) => {
  const folder = prepared.run && (await modelFolderOf(prepared.run.model, context.note, hubNeeds()));
  if (!policy.codec || !folder) throw new Error(`${config} names no language model`);
  forceCalls(policy.codec, new TextTokenizer(folder).encode(OPENING));
  const lines: object[] = [];
  for (const batch of pendingBatches(problems, () => false, policy.batchTrajectories)) {
    const how = { seeds: { retries: 0, fresh: 0 }, readsText: true };
    const { results } = await measure({ transport, sampler: policy.sampler }, batch, prepared.settings, how);
    lines.push(...results.flatMap((result) => trajectoryLines({ ...result, ...rows?.get(problems[result.index]) })));
  }
  mkdirSync(out, { recursive: true });
  writeJsonLines(join(out, 'trajectories.jsonl'), lines, 'w');
});
