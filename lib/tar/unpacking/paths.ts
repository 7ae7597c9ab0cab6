// Which paths of an archive may be made in a folder.
import { entryError, LEAVE_OUT } from '../entry.js';

const LEAVES = /^\/|(?:^|\/)\.\.(?:\/|$)/;
/** A separator, a drive or a stream, a byte that is not text, or an ending that Windows drops. */
const NOT_ON_WINDOWS = /[\\:<>"|?*\p{Cc}\p{Cs}]|[. ](?:\/|$)/u;
const WINDOWS_DEVICE =
  /(?:^|\/)(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[\d¹²³]) *(?:[./]|$)/i;

/** Why nothing can be made at `path`, which is normal. Undefined if something can. */
export function objectionTo(path: string, platform = process.platform): string | undefined {
  if (path === '') return 'is empty';
  if (LEAVES.test(path)) return 'leads out of the folder';
  if (platform !== 'win32') return undefined;
  if (WINDOWS_DEVICE.test(path)) return 'names a device on Windows';
  return NOT_ON_WINDOWS.test(path) ? 'is not allowed on Windows' : undefined;
}

/** `path` without its first `count` names. Undefined if none is left. */
function stripped(path: string, count: number): string | undefined {
  let start = 0;
  for (let i = 0; i < count; i++) {
    start = path.indexOf('/', start) + 1;
    if (start === 0) return undefined;
  }
  return start === 0 ? path : path.slice(start);
}

/** Where in the folder `path` is, which is the `role` of `entry`. Undefined if it is stripped away. */
export function placeOf(path: string, strip: number, entry: string, role: string) {
  const place = stripped(path, strip);
  // Whatever is stripped, an archive that reaches outside is not what its user takes it for.
  const objection = objectionTo(place === undefined || LEAVES.test(path) ? path : place);
  if (objection) throw entryError(entry, `has a ${role} that ${objection}. ${LEAVE_OUT}`);
  return place;
}
