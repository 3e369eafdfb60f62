import { Command } from 'commander';
import { messageOf, systemCode, VerkError } from '../../shared/errors.js';
import { VERSION } from '../../shared/version.js';
import { addCompareCommand } from './compare.js';
import { addDoctorCommand } from './doctor.js';
import { addEvalCommand } from './eval.js';
import { addExportCommand } from './export.js';
import { addGenerateCommand } from './generate.js';
import { addInitCommand } from './init.js';
import { addLabelCommand } from './label.js';
import { addPresetsCommand } from './presets.js';
import { checkRepeatedFlags } from './repeated-flags.js';
import { addReportCommand } from './report.js';
import { addSamplerCommand } from './sampler.js';
import { addServeCommand } from './serve.js';
import { addSetupCommand } from './setup.js';
import { checkStandardOutput } from './standard-output.js';
import { addTaskServerCommand } from './task-server.js';
import { addTrainCommands } from './train.js';
import { addTryCommand } from './try.js';
import { addVerifyCommand } from './verify.js';

const program = new Command('verk').description('Teach a model to correct itself.').version(VERSION);
for (const addCommand of [
  addInitCommand,
  addPresetsCommand,
  addTrainCommands,
  addTryCommand,
  addCompareCommand,
  addReportCommand,
  addLabelCommand,
  addEvalCommand,
  addSamplerCommand,
  addExportCommand,
  addSetupCommand,
  addDoctorCommand,
  addServeCommand,
  addTaskServerCommand,
  addVerifyCommand,
  addGenerateCommand,
])
  addCommand(program);
program.commands.forEach(checkRepeatedFlags);
checkStandardOutput();

try {
  await program.parseAsync();
} catch (error) {
  // A fault that has no name is a bug, and its stack belongs in the report of it.
  const isNamed = error instanceof VerkError || typeof systemCode(error) === 'string';
  console.error('verk:', isNamed ? messageOf(error) : error);
  process.exit(systemCode(error) === 'interrupted' ? 130 : 1);
}
