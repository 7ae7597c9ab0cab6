// What reads an archive of a folder without unpacking it.
import { salvageInput } from '../../../files/salvage/input.js';
import { readFrom } from '../../../fs/descriptors.js';
import { decodedPieces } from '../../../pipeline/decoded-pieces.js';
import { escaped } from '../../../printable.js';
import { descriptorArchive } from '../../../seekable/source.js';
import { ArchiveReader } from '../../../tar/archive.js';
import { entryOf, type EntryType, type Member } from '../../../tar/entry.js';
import { Census } from '../../../tar/limits.js';
import { findMembers, scan } from '../../../tar/reading/catalog.js';
import { STDIO, type Command } from '../../arguments/command.js';
import { writerFor } from '../../formats/codec.js';
import { unpackSettings } from '../../formats/unpack.js';
import { labelOf, type Source } from '../../inputs/source.js';
import { claimTarget, writeTarget } from '../../outputs/target.js';
import { interruption } from '../../process/signals.js';
import { print, type Report } from '../../reporting/report.js';
import { asJson } from '../list/index.js';

const PRINTED_AT_ONCE = 64 * 1024;
/** As in the output of `tar -tv`. */
const LETTERS: Partial<Record<EntryType, string>> = {
  file: '-',
  sparse: '-',
  directory: 'd',
  symlink: 'l',
  hardlink: 'h',
  fifo: 'p',
};

const settingsOf = async (command: Command) => ({
  ...(await unpackSettings(command)),
  signal: interruption,
});

function described({ path, type, mode, size, mtime, linkTarget }: Member): string {
  const rights = 'rwxrwxrwx'.replace(/./g, (right, i: number) =>
    mode & (0o400 >> i) ? right : '-',
  );
  const time = new Date(1000 * mtime).toISOString().replace(/\.\d+/, '');
  const link = linkTarget === undefined ? '' : ` -> ${linkTarget}`;
  return `${LETTERS[type] ?? '?'}${rights} ${String(size).padStart(12)} ${time} ${path}${link}`;
}

async function scanAll(command: Command, { fd }: Source, visit: (member: Member) => void) {
  const pieces = decodedPieces(
    readFrom({ fd }, interruption),
    await settingsOf(command),
    undefined,
  );
  await scan(pieces, new Census(command.maxEntries), visit);
}

/** `-l --tar`. The entries before a fault are listed too, but for JSON, which is whole or absent. */
export async function list(command: Command, source: Source): Promise<void> {
  const { json, verbosity, maxEntries } = command;
  const members: Member[] = [];
  let lines = '';
  const flush = () => (print(lines), (lines = ''));
  function visit(member: Member): void {
    if (json) return void members.push(member);
    lines += `${escaped(verbosity > 2 ? described(member) : member.path)}\n`;
    if (lines.length > PRINTED_AT_ONCE) flush();
  }
  const archive = source.isFile && descriptorArchive(source.fd, source.stats.size);
  await (
    archive
      ? findMembers(archive, await settingsOf(command), maxEntries, visit)
      : scanAll(command, source, visit)
  ).finally(flush);
  if (json) print(asJson(members.map(entryOf)));
}

/** `-t --tar`. */
export async function test(command: Command, source: Source, report: Report): Promise<void> {
  let entries = 0;
  await scanAll(command, source, () => entries++);
  report.say(2, `${labelOf(source.path).padEnd(20)}: ${entries} entries`);
}

/** `--member`. */
export async function printMember(command: Command, source: Source, path: string, report: Report) {
  const { output = STDIO, force, maxEntries } = command;
  const settings = await settingsOf(command);
  const place = await claimTarget(output, [source.stats], force, report);
  const stats = source.isFile ? source.stats : undefined;
  const archive = await salvageInput(source, stats, interruption); // which makes a file of a pipe
  const reader = await ArchiveReader.of(archive, settings, { maxEntries });
  await writeTarget(place, { source: stats }, async (sink) => {
    const write = writerFor(sink);
    for await (const part of reader.createReadStream(path)) await write(part as Buffer);
  }).finally(() => reader.close());
}
