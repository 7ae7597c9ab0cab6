// --tar. Each part loads when it is asked for, as start-up counts for a small folder.
import { STDIO, type Command } from '../../arguments/command.js';
import { labelOf, openSource } from '../../inputs/source.js';
import { refuseTerminals } from '../../outputs/target.js';
import type { Report } from '../../reporting/report.js';
import { blameInTar } from './failure.js';

/** Packs the one folder that is named, or else unpacks, lists or tests the one archive. */
export async function tar(command: Command, report: Report): Promise<void> {
  const { mode, member } = command;
  const [name = STDIO] = command.files;
  let source;
  try {
    if (mode === 'compress') return await (await import('./pack.js')).pack(command, name, report);
    refuseTerminals(command, name === STDIO, false);
    source = await openSource(name);
    if (mode === 'decompress' && member === undefined) {
      return await (await import('./unpack.js')).unpack(command, source, report);
    }
    const reading = await import('./read.js');
    if (member !== undefined) await reading.printMember(command, source, member, report);
    else if (mode === 'list') await reading.list(command, source);
    else await reading.test(command, source, report);
  } catch (error) {
    throw blameInTar(labelOf(name), error);
  } finally {
    source?.close();
  }
}
