import { isUtf8 } from 'node:buffer';
import fs, { type PathLike } from 'node:fs';
import { isAbsolute, normalize, resolve, toNamespacedPath } from 'node:path';
import { fileURLToPath } from 'node:url';
import { wrongType } from '../errors.js';
import { isUrl } from '../options/rules.js';

/** Whether `value` is of a kind that node:fs takes as a path. */
export function isPath(value: unknown): value is PathLike {
  return typeof value === 'string' || isUrl(value) || Buffer.isBuffer(value);
}

/** The argument called `name`, as a string. */
export function pathString(value: unknown, name: string): string {
  if (!isPath(value)) throw wrongType(name, 'a path, as a string, a Buffer or a file URL', value);
  if (isUrl(value)) return fileURLToPath(value.href);
  return typeof value === 'string' ? value : pathFromBytes(value);
}

// A file name is bytes, and need not be UTF-8. In a string, each byte that is not stands as the lone
// surrogate U+DC00 plus its value, which no valid text decodes to.
const RAW_BYTE = /([\udc80-\udcff])/u;

/** A name as a string from which `nativePath` gets the same bytes back. */
export function pathFromBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let path = '';
  for (let at = 0; at < bytes.length;) {
    const size = [1, 2, 3, 4].find((size) => isUtf8(bytes.subarray(at, at + size)));
    if (size) path += bytes.toString('utf8', at, (at += size));
    else path += String.fromCharCode(0xdc00 + bytes.readUInt8(at++));
  }
  return path;
}

/** Node would make an ordinary file of such a name. */
const WINDOWS_DEVICE = /^(?:.*[\\/])?(nul|con):?$/i;
const WINDOWS_PIPE = /^[\\/]{2}[^\\/]+[\\/]pipe[\\/]/i;

/** Whether `path` is a device or a pipe of Windows, whose status cannot be asked for by name. */
export function namesWindowsDevice(path: string): boolean {
  return process.platform === 'win32' && (WINDOWS_DEVICE.test(path) || WINDOWS_PIPE.test(path));
}

/** What to give `node:fs` for a path that may have come from `pathFromBytes`. */
export function nativePath(path: string): string | Buffer {
  if (process.platform === 'win32') return path.replace(WINDOWS_DEVICE, '\\\\.\\$1');
  if (!RAW_BYTE.test(path)) return path;
  const bytesOf = (part: string, i: number) =>
    i % 2 ? Buffer.of(part.charCodeAt(0) - 0xdc00) : Buffer.from(part);
  return Buffer.concat(path.split(RAW_BYTE).map(bytesOf));
}

/** As `nativePath`, for the addon. */
export function systemPath(path: string): string | Buffer {
  return nativePath(toNamespacedPath(path));
}

/**
 * A name for `path` that outlasts `process.chdir`. It stays relative if the working directory cannot
 * be reached by name, as when a service has given up the right to enter the folders above it.
 */
export function anchored(path: string): string {
  if (path === '' || namesWindowsDevice(path)) return path;
  if (process.platform === 'win32') return resolve(path);
  if (isAbsolute(path)) return path;
  try {
    const folder = process.cwd();
    // Not `join`, which takes `link/..` for the link's own folder.
    return fs.existsSync(folder) ? `${folder.replace(/\/$/, '')}/${path}` : path;
  } catch {
    return path;
  }
}

/** `error`, changed to speak of the name that the user knows if it speaks of `path`. */
export function namingAs(error: unknown, path: string, known: string): unknown {
  const failure = error as NodeJS.ErrnoException | undefined;
  if (failure?.path !== String(nativePath(path))) return error;
  const used = failure.path;
  return Object.assign(failure, {
    message: failure.message.replace(used, () => known),
    path: known,
  });
}

const DESCRIPTOR = new RegExp(`^/(?:dev|proc/(?:self|thread-self|${process.pid}))/fd/(\\d+)$`);
const STDIO_NAMES = ['/dev/stdin', '/dev/stdout', '/dev/stderr'];

/** The descriptor of ours that `path` stands for. Such a name cannot be replaced by a rename. */
export function descriptorNamed(path: string): number | undefined {
  const plain = normalize(path);
  const fd = Number(DESCRIPTOR.exec(plain)?.[1] ?? STDIO_NAMES.indexOf(plain));
  return fd < 0 ? undefined : fd;
}
