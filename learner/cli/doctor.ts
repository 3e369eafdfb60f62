import type { Command } from 'commander';

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('say what will run where on this machine')
    .option('--json', 'print JSON')
    .action(async (options: { json?: boolean }) => {
      const { diagnose, formatDiagnosis } = await import('../backend/diagnosis.js');
      const diagnosis = await diagnose();
      console.log(options.json ? JSON.stringify(diagnosis, null, 2) : formatDiagnosis(diagnosis));
    });
}
