import type { Command } from 'commander';
import { messageOf } from '../../shared/errors.js';
import type { SmokeTestResult } from '../trainers/tfjs/smoke-test.js';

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

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('say what will run where on this machine')
    .option('--json', 'print JSON')
    .action(async (options: { json?: boolean }) => {
      const { diagnose, formatDiagnosis } = await import('../model/backend/diagnosis.js');
      const diagnosis = await diagnose();
      const step = diagnosis.backend === 'native' ? await runSmokeTest(diagnosis.advice) : undefined;
      const rows = step ? [['A step', describeStep(step)]] : [];
      console.log(options.json ? JSON.stringify({ ...diagnosis, step }, null, 2) : formatDiagnosis(diagnosis, rows));
    });
}
