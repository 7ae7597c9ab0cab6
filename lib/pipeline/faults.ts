// Words the engine's failures for the user: the cause, then the cure.
import { constants } from 'node:os';
import { getSystemErrorMap } from 'node:util';
import { memoryError, ZstdError } from '../errors.js';
import { parseHeader, readUint } from '../format/header.js';
import type { DecompressSettings } from '../options/decompress.js';
import type { Failure } from '../engine/addon.js';
import { Fault } from '../engine/fault.js';

/** By how they start, in hexadecimal. */
const OTHER_FORMATS = Object.entries({
  '1f8b': 'gzip data: use gunzip from node:zlib',
  fd377a58: 'xz data: use an xz decoder',
  '04224d18': 'lz4 data: use an lz4 decoder',
  '425a68': 'bzip2 data: use a bzip2 decoder',
  '504b0304': 'a zip archive: use a zip reader',
  '504b0506': 'a zip archive: use a zip reader',
  '4b4c5576': "base64 text: decode it first, with Buffer.from(text, 'base64')",
  '3238623532': "hexadecimal text: decode it first, with Buffer.from(text, 'hex')",
  '28efbfbd': 'zstd data that was read as UTF-8 text, which ruins it: read it as a Buffer',
});

const SALVAGE = 'To save what is left of a damaged file, use salvageFile.';

function notZstdError(head: Buffer, offset: number): ZstdError {
  const hex = head.toString('hex');
  const format = OTHER_FORMATS.find(([start]) => hex.startsWith(start))?.[1];
  const guess = format ? `This looks like ${format}.` : undefined;
  const advice =
    offset > 0
      ? `${guess ?? 'The frames before it are whole, and more may follow.'} ${SALVAGE}`
      : (guess ?? `Check that the input is zstd data, from its first byte. ${SALVAGE}`);
  const message = `No zstd frame starts at offset ${offset} (bytes ${hex.slice(0, 8)}). ${advice}`;
  return new ZstdError('ZSTD_NOT_ZSTD', message, { offset });
}

function legacyError(version: number, offset: number): ZstdError {
  const cure =
    version >= 4
      ? 'If you trust its source, pass legacy: true.'
      : 'Only v0.4 and later can be read: convert it with a zstd built for legacy formats.';
  const message = `The frame at offset ${offset} is in the format of zstd v0.${version}. ${cure}`;
  return new ZstdError('ZSTD_LEGACY', message, { offset });
}

// Raw content has no ID, so a wrong or missing one looks just like damage.
const DICTIONARY_HINT =
  ', or check that the dictionary or prefix is the one that it was made with, if any';

export function checksumError(offset: number): ZstdError {
  const message = `The frame at offset ${offset} does not match its checksum. Get a fresh copy`;
  return new ZstdError('ZSTD_CHECKSUM', `${message}${DICTIONARY_HINT}. ${SALVAGE}`, { offset });
}

export function corruptError(why: string, offset: number, hint = ''): ZstdError {
  const message = `The frame at offset ${offset} is damaged (${why}). Get a fresh copy${hint}.`;
  return new ZstdError('ZSTD_CORRUPT', `${message} ${SALVAGE}`, { offset });
}

/** For bytes that the scanner takes for no frame header. */
export function unreadableError(head: Buffer, offset: number): ZstdError {
  if (parseHeader(head, 0, false) !== 'foreign')
    return corruptError('an invalid frame or block header', offset);
  const magic = readUint(head, 0, 4);
  const version = magic === 0x1eb52ffd ? 1 : magic - 0xfd2fb520;
  return version >= 1 && version <= 7 ? legacyError(version, offset) : notZstdError(head, offset);
}

export function truncatedError(inputSize: number, offset: number): ZstdError {
  const message =
    inputSize === 0
      ? 'The input is empty, and even empty content takes a frame. Check that it was written.'
      : `The input is truncated: it ends after ${inputSize} bytes, inside the frame at offset ` +
        `${offset}. Check that all of it was written and received. ${SALVAGE}`;
  return new ZstdError('ZSTD_TRUNCATED', message, { offset });
}

export function outputLimitError(limit: number, needed?: number): ZstdError {
  const cure = needed === undefined ? '' : ` to at least ${needed}`;
  return new ZstdError(
    'ZSTD_OUTPUT_LIMIT',
    `The content is over the limit of ${limit} bytes. If you trust it, raise maxOutputSize${cure}.`,
  );
}

export function targetTooSmallError(size: number, needed?: number): ZstdError {
  const cure = needed === undefined ? 'Pass a larger one' : `It needs ${needed}`;
  const message = `The output does not fit in the target's ${size} bytes. ${cure}.`;
  return new ZstdError('ZSTD_TARGET_TOO_SMALL', message);
}

export function sizeMismatchError(pledged: number, got: string): ZstdError {
  return new ZstdError(
    'ZSTD_SIZE_MISMATCH',
    `pledgedSize is ${pledged}, but the input is ${got} bytes. Pledge the exact size, or none.`,
  );
}

export function earlyEndError(stated: number, written: number): ZstdError {
  return new ZstdError(
    'ZSTD_SIZE_MISMATCH',
    `By pledgedSize this frame holds ${stated} bytes, but it was ended after ${written}. ` +
      'Pledge no size if you use endFrame(), or cut frames with frameSize.',
  );
}

function windowLimitError(size: number, limitLog: number, offset: number): ZstdError {
  const log = Math.ceil(Math.log2(size));
  const message =
    size > 0 && log <= 31
      ? `The frame at offset ${offset} needs a window of ${size} bytes, and maxWindowLog is ` +
        `${limitLog}. If you trust it and have the memory, pass maxWindowLog: ${log}.`
      : `The frame at offset ${offset} asks for a window over 2 GiB, which no maxWindowLog ` +
        `allows. It is probably damaged. ${SALVAGE}`;
  return new ZstdError('ZSTD_WINDOW_LIMIT', message, { offset });
}

function dictionaryError(
  id: number,
  { references }: DecompressSettings,
  offset: number,
): ZstdError {
  const ids = references.map((reference) => reference.id || 'raw content').join(', ');
  return new ZstdError(
    'ZSTD_DICTIONARY',
    `The frame at offset ${offset} needs the dictionary with ID ${id}, and was given ` +
      `${ids || 'none'}. Pass that one as the dictionary option.`,
    { offset, dictionaryId: id },
  );
}

/** `head` is the start of the frame, which is at `offset` in the input. */
export function decodeError(
  { fault, reason, detail }: Failure,
  settings: DecompressSettings,
  head: Buffer,
  offset: number,
): Error {
  switch (fault) {
    case Fault.NotZstd:
      return notZstdError(head, offset);
    case Fault.Checksum:
      return checksumError(offset);
    case Fault.Dictionary:
      return detail > 0
        ? dictionaryError(detail, settings, offset)
        : corruptError(reason, offset, DICTIONARY_HINT);
    case Fault.WindowLimit:
      return windowLimitError(detail, settings.maxWindowLog, offset);
    case Fault.Legacy:
      return legacyError(detail, offset);
    case Fault.Truncated:
      return truncatedError(detail, offset);
    case Fault.OutputLimit:
      return outputLimitError(settings.maxOutputSize, detail || undefined);
    default:
      return corruptError(reason, offset, DICTIONARY_HINT);
  }
}

/** `total` is the size that was pledged. */
export function encodeError({ fault, reason, detail }: Failure, total = 0): Error {
  switch (fault) {
    case Fault.SizeMismatch:
      return sizeMismatchError(total, `${reason}${detail}`);
    case Fault.TooManyFrames:
      return new RangeError(`A seek table holds at most ${detail} frames. Raise "frameSize".`);
    case Fault.Dictionary:
      return new ZstdError(
        'ZSTD_DICTIONARY',
        `The dictionary with ID ${detail} cannot be used (${reason}). Load or train it again.`,
        { dictionaryId: detail },
      );
    default:
      return new RangeError(`libzstd refuses these "params" (${reason}). Leave some out.`);
  }
}

/** Shaped like the errors of node:fs. On Windows the engine gives the name, and elsewhere the number. */
export function systemError(syscall: string, { reason, detail }: Omit<Failure, 'fault'>): Error {
  const known = [...getSystemErrorMap()].find(([errno, [name]]) =>
    reason ? name === reason : errno === -detail,
  );
  const unlisted = Object.entries(constants.errno).find(([, errno]) => errno === detail)?.[0];
  const [errno, [code, meaning]] = known ?? [-detail, [unlisted ?? 'UNKNOWN', 'system error']];
  return Object.assign(new Error(`${code}: ${meaning}, ${syscall}`), { errno, code, syscall });
}

/** Undefined unless the failure is of a kind that any job can meet. */
export function commonError(failure: Failure): Error | undefined {
  switch (failure.fault) {
    case Fault.Memory:
      return memoryError(failure.reason);
    case Fault.Read:
      return systemError('read', failure);
    case Fault.Write:
      return systemError('write', failure);
    case Fault.Sync:
      return systemError('fdatasync', failure);
    default:
      return undefined;
  }
}
