#!/usr/bin/env node
import { commandLine } from './arguments/argv.js';
import type { Command } from './arguments/command.js';
import { parseCommand } from './arguments/parser.js';
import { findInputs } from './inputs/find.js';
import { convert } from './modes/convert/index.js';
import { Exit, UsageError } from './process/failure.js';
import { endIfInterrupted, honourNohup } from './process/signals.js';
import { Report } from './reporting/report.js';

/** Start-up is most of the time that a small file takes, so the rarer modes load when asked for. */
async function run(command: Command, report: Report): Promise<void> {
  const { mode } = command;
  if (mode === 'help') return (await import('./modes/help.js')).printHelp();
  if (mode === 'version') return (await import('./modes/help.js')).printVersion(command.verbosity);
  if (mode === 'worker') return (await import('./modes/cluster.js')).work(command, report);
  if (command.tar) return (await import('./modes/tar/index.js')).tar(command, report);

  const inputs = await findInputs(command, report);
  if (!inputs) return;
  if (mode === 'list') return (await import('./modes/list/index.js')).list(command, inputs, report);
  if (mode === 'train') return (await import('./modes/train.js')).train(command, inputs, report);
  if (mode !== 'benchmark') return convert(command, inputs, report);
  return (await import('./modes/benchmark.js')).benchmark(command, inputs, report);
}

async function main(): Promise<never> {
  const report = new Report();
  try {
    honourNohup();
    const command = parseCommand(commandLine(), process.env, process.argv[1]);
    report.verbosity = command.verbosity;
    for (const warning of command.warnings) report.warn(warning);
    await run(command, report);
  } catch (error) {
    report.fail(error);
    if (error instanceof UsageError) report.say(1, 'Run zstd-mt -h for the flags.');
  }
  endIfInterrupted();
  // Standard input may still be open, and would keep the process alive.
  process.exit(report.exitCode);
}

// Stands if the event loop ever runs dry with work unfinished, so that this cannot pass for success.
process.exitCode = Exit.Failure;
void main();
