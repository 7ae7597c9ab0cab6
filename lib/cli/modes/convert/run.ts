import type { Stats } from 'node:fs';
import type { Command } from '../../arguments/command.js';
import type { Report } from '../../reporting/report.js';
import type { Tally } from './tally.js';

/** What the files of one command line share. */
export interface Run {
  command: Command;
  report: Report;
  tally: Tally;
  /** Of the file for `-D` or `--patch-from`. */
  reference: Stats | undefined;
}

/** Whether targets get holes for zeros. */
export const isSparse = ({ mode, sparse }: Command) => mode === 'decompress' && sparse !== false;

/** What no target may replace, since no archive could be read then. A patch may replace its base. */
export function irreplaceable({ command, reference }: Run): Stats | undefined {
  return command.patchFrom && command.mode !== 'compress' ? undefined : reference;
}
