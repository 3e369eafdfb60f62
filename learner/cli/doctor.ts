import type { Command } from 'commander';
import { messageOf } from '../../shared/errors.js';
import type { SmokeTestResult } from '../trainers/tfjs/smoke-test.js';
import { findPython } from '../trainers/torch/python.js';
import type { SelfTest } from '../trainers/torch/self-test.js';

async function runSmokeTest(advice: string[]): Promise<SmokeTestResult | undefined> {
  const { smokeTest } = await import('../trainers/tfjs/smoke-test.js');
  const step = await smokeTest().catch(
    (error: unknown) => void advice.push(`The smoke test failed: ${messageOf(error)}`),
  );
  if (step && !step.agrees) advice.push("The smoke test's step differs from the CPU's. Do not train on this backend.");
  if (!step?.agrees) process.exitCode = 1;
  return step;
}

const describeStep = ({ precision, tokenMilliseconds, updateMilliseconds, difference }: SmokeTestResult): string =>
  `a tiny model in ${precision}: ${tokenMilliseconds.toFixed(1)} ms a token, ${updateMilliseconds.toFixed(0)} ms an ` +
  `update, within ${difference.toExponential(0)} of wasm`;

type TorchFinding = { status: 'absent' | 'broken' | 'ready'; summary: string } & Partial<SelfTest>;

async function checkTorch(advice: string[]): Promise<TorchFinding> {
  const python = await findPython();
  if (!python) return { status: 'absent', summary: 'not set up; `verk setup torch` adds other models and GPUs' };
  const { describeTorch, selfTest, unusedGpuAdvice } = await import('../trainers/torch/self-test.js');
  try {
    const found = await selfTest(python);
    advice.push(...(await unusedGpuAdvice(found)));
    const step = `a tiny step in ${found.precision} is within ${found.difference.toExponential(0)} of the CPU's`;
    return { status: 'ready', summary: `${describeTorch(found)}; ${step}`, ...found };
  } catch (error) {
    advice.push(`PyTorch fails its self-test: ${messageOf(error)}`);
    process.exitCode = 1;
    return { status: 'broken', summary: `broken, in ${python}`, python };
  }
}

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('say what will run where on this machine')
    .option('--json', 'print JSON')
    .action(async (options: { json?: boolean }) => {
      const { diagnose, formatDiagnosis } = await import('../model/backend/diagnosis.js');
      const diagnosis = await diagnose();
      const step = diagnosis.backend === 'native' ? await runSmokeTest(diagnosis.advice) : undefined;
      const torch = await checkTorch(diagnosis.advice);
      const rows = [...(step ? [['A step', describeStep(step)]] : []), ['Torch', torch.summary]];
      console.log(
        options.json ? JSON.stringify({ ...diagnosis, step, torch }, null, 2) : formatDiagnosis(diagnosis, rows),
      );
    });
}
