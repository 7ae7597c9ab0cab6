// From the names on the command line to the files to work on.
import fs, { type Stats } from 'node:fs';
import { sep } from 'node:path';
import { isWorkInProgress } from '../../fs/target/atomic-file.js';
import { nativePath, pathFromBytes } from '../../fs/paths.js';
import { isSameFile } from '../../fs/stats.js';
import { STDIO, type Command } from '../arguments/command.js';
import { blame, CommandError, Exit } from '../process/failure.js';
import { print, type Report } from '../reporting/report.js';
import { statOf } from './status.js';
import { expandWildcards } from './wildcards.js';

/** In order of name. The listing tells which are regular files, which saves asking about each. */
function entriesOf(folder: string, report: Report): { name: string; isFile: boolean }[] {
  try {
    const listed = fs.readdirSync(nativePath(folder), { withFileTypes: true });
    const isText = listed.every(({ name }) => !/\ufffd/.test(name));
    const entries = isText
      ? listed.map((entry) => ({ name: entry.name, isFile: entry.isFile() }))
      : fs
          .readdirSync(nativePath(folder), 'buffer')
          .map((name) => ({ name: pathFromBytes(name), isFile: false }));
    return entries.sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch (error) {
    report.fail(blame(folder, error));
    return [];
  }
}

/** A sweep that finds nothing has succeeded, but a run that was to make one file has not made it. */
function haveNothingToDo({ mode, output, json }: Command, report: Report): void {
  if (json) print('[]\n');
  if (mode === 'train')
    throw new CommandError('There are no files to train on', Exit.TooFewSamples);
  if (output === undefined || output === STDIO) report.say(3, 'There are no files to work on');
  else report.warn(`There are no files to work on, so ${output} is not written`);
}

/** Whether no target is named after a source, and no source is removed. A link is then harmless. */
function onlyReads({ mode, output, remove }: Command): boolean {
  if (mode !== 'compress' && mode !== 'decompress') return true;
  return output === STDIO || (output !== undefined && !remove);
}

/** Undefined when names were given and none is left, which must not mean standard input. */
export async function findInputs(command: Command, report: Report): Promise<string[] | undefined> {
  const { fileLists, force, recursive } = command;
  const files =
    process.platform === 'win32' ? command.files.flatMap(expandWildcards) : command.files;

  function isWanted(path: string): boolean {
    if (force || path === STDIO || !statOf(path, fs.lstatSync)?.isSymbolicLink()) return true;
    // A shell passes <(command) as a link to a pipe.
    if (path === '/dev/stdin' || statOf(path)?.isFIFO()) return true;
    report.warn(`${path} is a symbolic link, and is ignored. Pass -f to follow it`);
    return false;
  }

  function* walk(path: string, ancestors: Stats[]): Generator<string, void, void> {
    const stats = path === STDIO ? undefined : statOf(path);
    if (!stats?.isDirectory()) return yield path;
    if (ancestors.some((ancestor) => isSameFile(ancestor, stats))) {
      return report.warn(`${path} leads back to a directory above it, and is ignored`);
    }
    for (const { name, isFile } of entriesOf(path, report)) {
      const child = path.endsWith(sep) ? path + name : path + sep + name;
      if (isWorkInProgress(name)) report.say(3, `${child} is another run's, and is ignored`);
      else if (isFile) yield child;
      else if (isWanted(child)) yield* walk(child, [...ancestors, stats]);
    }
  }

  /** `find` or a shell's pattern can name another run's temporary files too. */
  function isRemovable(path: string): boolean {
    if (!path.split(sep).some(isWorkInProgress)) return true;
    report.warn(`${path} may be in use by another run, and is ignored`);
    return false;
  }

  if (files.length + fileLists.length === 0) return [];
  let paths = onlyReads(command) ? files : files.filter(isWanted);
  for (const list of fileLists) {
    paths = paths.concat(await (await import('./file-list.js')).readFileList(list));
  }
  if (paths.length === 0 && files.length > 0) {
    report.exitCode = Exit.Failure;
    return undefined;
  }
  if (command.remove) paths = paths.filter(isRemovable);
  if (recursive && paths.length > 0) {
    paths = paths.flatMap((path) => [...walk(path, [])]);
    if (paths.length === 0) report.warn('There are no files in the directories given');
  }
  return paths.length > 0 ? paths : void haveNothingToDo(command, report);
}
