// Times `verk sampler` beside llama.cpp's server, through OpenAI's API. They take turns, so both meet the same drift.
import { availableParallelism, cpus, loadavg } from 'node:os';
import { Command } from 'commander';
import { wholeNumber } from '../../learner/cli/flags.js';
import { printTable } from '../speed/table.js';
import { CASES } from './cases.js';
import { startLlamaCpp, startVerk } from './servers.js';

const { model, llamaServer, gguf, threads, runs } = new Command('npm run bench:serving --')
  .requiredOption('--model <dir>', 'a Hugging Face folder')
  .requiredOption('--llama-server <program>', "llama.cpp's server, built for this CPU")
  .requiredOption('--gguf <file>', 'the same model, converted with --outtype f32')
  .option('--threads <n>', 'of each server', wholeNumber(1), 2)
  .option('--runs <n>', 'of each case; the table has their median', wholeNumber(1), 3)
  .parse()
  .opts<{ model: string; llamaServer: string; gguf: string; threads: number; runs: number }>();

const load = (): string => loadavg()[0].toFixed(1);
console.log(
  `${cpus()[0]?.model}, ${availableParallelism()} cores; threads: ${threads}; load before the run: ${load()}`,
);

const servers = [await startVerk(model, threads), await startLlamaCpp(llamaServer, gguf, threads)];
try {
  // verk traces its functions at their first use.
  for (const server of servers) await Promise.all([12, 4].map((tokens) => server.chat(`Count to ${tokens}0.`, tokens)));
  const rows: string[][] = [];
  for (const [index, { name, digits, measure }] of CASES.entries()) {
    const figures = servers.map((): number[] => []);
    for (let run = 0; run < runs; run++) {
      for (const [at, server] of servers.entries()) figures[at].push(await measure(server, `Request ${run}${index}`));
    }
    const cells = figures.map((each) => {
      const sorted = each.sort((a, b) => a - b).map((figure) => figure.toFixed(digits));
      return `${sorted[Math.floor(runs / 2)]} (${sorted[0]} to ${sorted.at(-1)})`;
    });
    rows.push([name, ...cells]);
  }
  printTable(`the median of ${runs} runs, and their range`, ['', ...servers.map(({ name }) => name)], rows);
} finally {
  for (const server of servers) server.stop();
}
