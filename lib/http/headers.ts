import compressible from 'compressible';

/** Gives a header by its lower-case name, with repeats joined by commas. */
export type ReadHeader = (name: string) => string | undefined;

/** A reply's headers, whichever kind of server holds them. */
export interface ReplyHeaders {
  readonly get: ReadHeader;
  set(name: string, value: string): void;
  delete(name: string): void;
}

/** The members of a header that is a list of case-insensitive tokens. */
export function tokens(header: string | undefined): string[] {
  if (!header) return [];
  return header
    .toLowerCase()
    .split(',')
    .map((token) => token.trim())
    .filter(Boolean);
}

/** The codings that a `Content-Encoding` header says were applied. */
export function appliedCodings(header: string | undefined): string[] {
  return tokens(header).filter((name) => name !== 'identity');
}

export function declaredLength(read: ReadHeader): number | undefined {
  const header = read('content-length');
  return header !== undefined && /^\d+$/.test(header) ? Number(header) : undefined;
}

export function isEventStream(read: ReadHeader): boolean {
  return /^\s*text\/event-stream\s*(?:;|$)/i.test(read('content-type') ?? '');
}

/** Each vouches for the bytes as the handler wrote them. */
export const DIGESTS = ['content-digest', 'repr-digest', 'digest', 'content-md5'];

/** An ETag counts as one in a trailer (RFC 9110 8.8.3), which comes too late to choose a coding by. */
export const isDigestTrailer = (name: string): boolean =>
  [...DIGESTS, 'etag'].includes(name.toLowerCase());

/** Whether there is a digest among the headers, or one is announced as a trailer. */
export function hasDigest(read: ReadHeader): boolean {
  // Fastify puts spaces between the names.
  return DIGESTS.some(read) || (read('trailer')?.split(/[\s,]+/) ?? []).some(isDigestTrailer);
}

/** JSON a line at a time, under the many names that the table of types lacks. */
const JSON_LINES =
  /^\s*application\/(?:x-|[^;]*\+)?(?:ndjson|ldjson|jsonl|json-?lines|json-seq)\s*(?:;|$)/i;

/** The default filter. */
export function hasCompressibleType(read: ReadHeader): boolean {
  const type = read('content-type') ?? '';
  return compressible(type) === true || JSON_LINES.test(type);
}

/** The names in a `Cache-Control` header. A quoted argument may hold commas, and names of its own. */
export function cacheDirectives(read: ReadHeader): string[] {
  const unquoted = read('cache-control')?.replace(/"(?:[^"\\]|\\.)*"/g, '');
  return tokens(unquoted).map((each) => each.replace(/\s*=.*/, ''));
}

/** Whether a shared cache may keep the reply (RFC 9111 3.5, 5.2), and it sets no cookie. */
export function mayBeStored(request: ReadHeader, reply: ReadHeader): boolean {
  if (reply('set-cookie') !== undefined || cacheDirectives(request).includes('no-store'))
    return false;
  const directives = cacheDirectives(reply);
  if (directives.includes('private') || directives.includes('no-store')) return false;
  if (request('authorization') === undefined) return true;
  return directives.includes('public') || directives.includes('s-maxage');
}
