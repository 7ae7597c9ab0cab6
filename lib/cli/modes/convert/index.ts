// -z, -d and -t.
import { STDIO, type Command } from '../../arguments/command.js';
import { createPacker } from '../../formats/pack.js';
import { createUnpacker } from '../../formats/unpack.js';
import { statOf } from '../../inputs/status.js';
import { looksCompressed } from '../../outputs/names.js';
import { refuseTerminals } from '../../outputs/target.js';
import { UsageError } from '../../process/failure.js';
import type { Report } from '../../reporting/report.js';
import { Tally } from './tally.js';
import { convertEach, localConverter } from './each.js';
import { concatenate } from './joined.js';
import type { Run } from './run.js';

/** Compresses, decompresses or tests `files`, or standard input if there are none. */
export async function convert(command: Command, files: string[], report: Report): Promise<void> {
  const { mode, output } = command;
  let inputs = files.length > 0 ? files : [STDIO];
  const readsStdin = inputs.includes(STDIO);
  const isFilter = mode !== 'test' && (output === undefined ? readsStdin : output === STDIO);
  refuseTerminals(command, readsStdin, isFilter);
  if (command.patchFrom && inputs.length > 1) throw new UsageError('--patch-from takes one file');
  const joined = inputs.length > 1 && mode !== 'test' && output !== undefined && output !== STDIO;

  if (command.excludeCompressed && mode === 'compress') {
    for (const path of inputs.filter(looksCompressed))
      report.say(3, `${path} is compressed already`);
    inputs = inputs.filter((path) => !looksCompressed(path));
  }

  let work: (run: Run) => Promise<void>;
  if (command.cluster.url) {
    if (joined || isFilter) throw new UsageError('--cluster compresses one file to one file');
    const converter = await (await import('../cluster.js')).clusterConverter(command, report);
    work = (run) => convertEach(run, inputs, converter);
  } else {
    const codec = await (mode === 'compress'
      ? createPacker(command, report, inputs.length)
      : createUnpacker(command, report));
    work = joined
      ? (run) => concatenate(run, inputs, output, codec)
      : (run) => convertEach(run, inputs, localConverter(command, codec));
  }
  const tally = new Tally(command, inputs, report, isFilter);
  const referencePath = command.dictionary ?? command.patchFrom;
  const reference = referencePath === undefined ? undefined : statOf(referencePath);
  await work({ command, report, tally, reference }).finally(() => tally.close());
}
