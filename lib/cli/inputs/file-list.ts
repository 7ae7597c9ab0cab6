import { MiB } from '../../engine/memory/scratch.js';
import { ZstdError } from '../../errors.js';
import { ByteCursor } from '../../files/lines/byte-cursor.js';
import { LineSplitter, type LineSettings } from '../../files/lines/splitter.js';
import { pathFromBytes } from '../../fs/paths.js';
import { UTF8 } from '../../files/lines/text-encoding.js';
import { STDIO } from '../arguments/command.js';
import { blame, CommandError } from '../process/failure.js';
import { statOf } from './status.js';
import { labelOf, openSource, piecesOf } from './source.js';

/** Without a byte-order mark, a line is the very bytes of a name, as `find` prints them. */
const SETTINGS: LineSettings = { named: { ...UTF8, decode: pathFromBytes }, maxLength: 256 * MiB };

/** A lone CR ends a line too, unless it is part of the name of a file that exists. */
const splitAtCr = (row: string) => (row.includes('\r') && !statOf(row) ? row.split('\r') : [row]);

/** The names in a `--filelist`. Empty rows are passed over. */
export async function readFileList(path: string): Promise<string[]> {
  const badLine = (line: number) =>
    new CommandError(
      `${labelOf(path)}: line ${line} is not a file name. Save the list with one name to a ` +
        'line, as UTF-8, or as UTF-16 with a byte-order mark',
    );
  const source = await openSource(path);
  const rows: string[] = [];
  try {
    const splitter = new LineSplitter(new ByteCursor(piecesOf(source)));
    while (await splitter.load(SETTINGS)) {
      for (let row; (row = splitter.take()) !== undefined; rows.push(row)) {
        if (row.includes('\0')) throw badLine(rows.length + 1);
      }
    }
  } catch (error) {
    throw error instanceof ZstdError ? badLine(error.line ?? 1) : blame(labelOf(path), error);
  } finally {
    source.close();
  }
  // Lists that were joined have a mark at the start of each.
  const names = rows
    .flatMap(splitAtCr)
    .map((row) => row.replace(/^\ufeff/, ''))
    .filter((row) => row.trim());
  return names.map((name) => (name === STDIO ? `./${name}` : name));
}
