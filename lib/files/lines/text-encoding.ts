// Turns bytes into text, strictly: what is invalid in the encoding is never replaced.
import { isAscii, isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { wrongType, wrongValue, ZstdError } from '../../errors.js';

export interface TextEncoding {
  name: string;
  /** A line feed. It is found only at multiples of its length. */
  newline: Buffer;
  /** Undefined if the bytes are invalid. */
  decode(bytes: Buffer): string | undefined;
}

const LF = Buffer.from('\n');

export const UTF8: TextEncoding = {
  name: 'utf-8',
  newline: LF,
  decode: (bytes) =>
    isAscii(bytes) ? bytes.toString('latin1') : isUtf8(bytes) ? bytes.toString() : undefined,
};

/** Node's own names. To TextDecoder the first two would mean windows-1252. */
const NODE_ENCODINGS = new Map<string, TextEncoding | string>([
  ['latin1', { name: 'latin1', newline: LF, decode: (bytes) => bytes.toString('latin1') }],
  [
    'ascii',
    {
      name: 'ascii',
      newline: LF,
      decode: (bytes) => (isAscii(bytes) ? bytes.toString() : undefined),
    },
  ],
  ['utf16le', 'utf-16le'],
  ['utf16be', 'utf-16be'],
  ['ucs2', 'utf-16le'],
]);

function standardEncoding(label: string): TextEncoding {
  const create = () => new TextDecoder(label, { fatal: true, ignoreBOM: true });
  let decoder = create();
  const name = decoder.encoding;
  if (name === UTF8.name) return UTF8;
  const newline = { 'utf-16le': Buffer.of(10, 0), 'utf-16be': Buffer.of(0, 10) }[name] ?? LF;
  return {
    name,
    newline,
    decode(bytes) {
      try {
        // In two calls, because some versions of Node read windows-1252 as Latin-1 in one.
        return decoder.decode(bytes, { stream: true }) + decoder.decode();
      } catch {
        decoder = create();
        return undefined;
      }
    },
  };
}

export function encodingNamed(label: unknown, name: string): TextEncoding {
  const takes = "the name of an encoding, such as 'utf-8', 'utf-16le', 'latin1' or 'shift_jis'";
  if (typeof label !== 'string') throw wrongType(name, takes, label);
  const known = NODE_ENCODINGS.get(label.toLowerCase()) ?? label;
  try {
    return typeof known === 'string' ? standardEncoding(known) : known;
  } catch {
    throw wrongValue(name, takes, label);
  }
}

export const MARK_SIZE = 4;

/** From a text's first `MARK_SIZE` bytes. A byte-order mark outranks the encoding that was named. */
export function detectEncoding(
  start: Buffer,
  named: TextEncoding | undefined,
): { encoding: TextEncoding; markSize: number } {
  const hex = start.toString('hex', 0, MARK_SIZE);
  const refuse = (message: string) => new ZstdError('ZSTD_CORRUPT', message, { line: 1 });
  if (hex === 'fffe0000' || hex === '0000feff') {
    throw refuse('Line 1 is marked as UTF-32, which no encoding option reads. Save it as UTF-8.');
  }
  if (hex.startsWith('efbbbf')) return { encoding: UTF8, markSize: 3 };
  if (hex.startsWith('fffe')) return { encoding: standardEncoding('utf-16le'), markSize: 2 };
  if (hex.startsWith('feff')) return { encoding: standardEncoding('utf-16be'), markSize: 2 };
  // This would pass for UTF-8, with a NUL beside each letter.
  const order = /^((?!00)..00){2}$/.test(hex) ? 'le' : /^(00(?!00)..){2}$/.test(hex) ? 'be' : '';
  if (order && !named) {
    throw refuse(
      'Line 1 looks like UTF-16 with no byte-order mark. ' +
        `Pass the encoding option: 'utf-16${order}' if it is, or else 'utf-8'.`,
    );
  }
  return { encoding: named ?? UTF8, markSize: 0 };
}
