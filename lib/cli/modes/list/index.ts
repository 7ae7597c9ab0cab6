// -l, laid out as zstd does it, since scripts cut these columns.
import { STDIO, type Command } from '../../arguments/command.js';
import { statOf } from '../../inputs/status.js';
import { openSource } from '../../inputs/source.js';
import { blame, CommandError, UsageError } from '../../process/failure.js';
import { print, type Report } from '../../reporting/report.js';
import { UNPRINTABLE } from '../../../printable.js';
import { humanSize, printable } from '../../reporting/text.js';
import { survey, type Survey } from './survey.js';

const HEADING = 'Frames  Skips  Compressed  Uncompressed  Ratio  Check  Filename\n';

type Row = Pick<Survey, 'frames' | 'skippableFrames' | 'compressedSize' | 'decompressedSize'>;

function row(it: Row, check: string, name: string): string {
  const { compressedSize, decompressedSize: size } = it;
  const cells = [
    String(it.frames + it.skippableFrames).padStart(6),
    String(it.skippableFrames).padStart(5),
    humanSize(compressedSize, 6, 3),
    size === null ? ' '.repeat(12) : humanSize(size, 8, 3),
    size === null ? ' '.repeat(5) : (size / compressedSize).toFixed(3),
    check.padStart(5),
    printable(name),
  ];
  return `${cells.join('  ')}\n`;
}

function totals(all: Survey[]): string {
  const sum = (key: keyof Row) => all.reduce((total, it) => total + (it[key] ?? NaN), 0);
  const size = sum('decompressedSize');
  const total = {
    frames: sum('frames'),
    skippableFrames: sum('skippableFrames'),
    compressedSize: sum('compressedSize'),
    decompressedSize: Number.isNaN(size) ? null : size,
  };
  const check = all.every((it) => it.hasChecksum) ? 'XXH64' : '';
  return `${'-'.repeat(65)}\n${row(total, check, `${all.length} files`)}`;
}

function details(it: Survey, name: string): string {
  const exact = (bytes: number) => `${humanSize(bytes)} (${bytes} B)`;
  const lines = [
    printable(name),
    `# Zstandard Frames: ${it.frames}`,
    it.skippableFrames > 0 && `# Skippable Frames: ${it.skippableFrames}`,
    `DictID: ${it.dictionaryIds.join(', ') || 0}`,
    `Window Size: ${exact(it.windowSize)}`,
    `Compressed Size: ${exact(it.compressedSize)}`,
    it.decompressedSize !== null && `Decompressed Size: ${exact(it.decompressedSize)}`,
    it.ratio !== null && `Ratio: ${it.ratio.toFixed(4)}`,
    `Check: ${it.hasChecksum ? `XXH64 ${it.checksum ?? ''}`.trim() : 'None'}`,
    it.seekable && 'Seekable: yes',
  ];
  return `${lines.filter(Boolean).join('\n')}\n\n`;
}

/** With no character that could steer a terminal. */
export function asJson(value: unknown): string {
  const escape = (found: string) =>
    found === '\n' ? found : `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${JSON.stringify(value, null, 2).replace(UNPRINTABLE, escape)}\n`;
}

async function surveyFile(path: string): Promise<Survey> {
  const notRegular = () => new CommandError(`${path} is not a regular file`);
  if (statOf(path)?.isFile() === false) throw notRegular();
  const source = await openSource(path);
  try {
    if (!source.isFile) throw notRegular();
    return survey(source.fd, source.stats.size);
  } finally {
    source.close();
  }
}

/** Describes each archive from its headers, decoding nothing. */
export async function list(command: Command, inputs: string[], report: Report): Promise<void> {
  if (inputs.length === 0 || inputs.includes(STDIO)) {
    throw new UsageError('-l needs files, and cannot read stdin');
  }
  const style = command.json ? 'json' : command.verbosity > 2 ? 'details' : 'table';
  const all: (Survey & { file: string })[] = [];
  if (style === 'table') print(HEADING);
  for (const file of inputs) {
    const it = await surveyFile(file).catch((error: unknown) => report.fail(blame(file, error)));
    if (!it) continue;
    all.push({ file, ...it });
    if (style === 'table') print(row(it, it.hasChecksum ? 'XXH64' : 'None', file));
    if (style === 'details') print(details(it, file));
  }
  if (style === 'table' && inputs.length > 1 && all.length > 0) print(totals(all));
  if (style === 'json') print(asJson(all));
}
