// Compression Dictionary Transport, RFC 9842.
import { createHash } from 'node:crypto';
import { types } from 'node:util';
import { parseItem, serializeDictionary } from 'structured-headers';
import { Dictionary } from '../options/dictionary.js';
import { wrongType, wrongValue } from '../errors.js';
import { inputBytes, type Input } from '../input.js';
import { skippableFrame } from '../inspect/frames.js';
import { checkedOnUse, checkOptions, isObject, rules, type Rule } from '../options/rules.js';
import { listsTag, listsTagStrongly } from './etags.js';
import { DIGESTS, type ReadHeader } from './headers.js';

/** One shared dictionary. Anyone can fetch it, so it must hold no secret. */
export interface SharedDictionaryOptions {
  /** Its content: typical replies, or an earlier version of a file. */
  bytes: Input | Dictionary;
  /** The path at which it is served. Without one it is only used, for clients that have it. */
  url?: string;
  /** With `url`: the URL pattern of the requests that it is for, such as `'/api/*'`. */
  match?: string;
  /** With `url`: the type that it is served as. Default `application/octet-stream`. */
  contentType?: string;
}

function text(pattern: RegExp, takes: string): Rule {
  return (value, name) => {
    if (typeof value !== 'string') throw wrongType(name, takes, value);
    if (!pattern.test(value)) throw wrongValue(name, takes, value);
  };
}

const PRINTABLE = /^[ -~]+$/;
const url = text(/^\/(?!\/)[\w.~!$&'()*+,;=:@%/?-]*$/, "a percent-encoded path such as '/v1.dict'");
const match = text(PRINTABLE, "a percent-encoded URL pattern such as '/api/*'");
const contentType = text(PRINTABLE, "a media type such as 'text/javascript'");
const RULES = rules({ bytes: checkedOnUse, url, match, contentType });

/** A `dcz` body starts with the dictionary's hash, in the skippable frame 0x184D2A5E. */
const DCZ_FRAME_VARIANT = 0xe;
/** A browser uses a dictionary only while it is fresh. */
const CACHE_CONTROL = `public, max-age=${30 * 24 * 60 * 60}`;

/** A dictionary's content, and all that follows from it. */
export class SharedDictionary {
  readonly content: Dictionary;
  /** SHA-256, in hexadecimal. */
  readonly hash: string;
  readonly preamble: Buffer;
  /** For ETags. */
  readonly mark: string;

  constructor(bytes: Uint8Array) {
    const hash = createHash('sha256').update(bytes).digest();
    this.content = new Dictionary(bytes, { raw: true });
    this.hash = hash.toString('hex');
    this.preamble = skippableFrame(hash, DCZ_FRAME_VARIANT);
    this.mark = `dcz-${this.hash.slice(0, 16)}`;
  }
}

/** `compressResponse` may be given new options around the same bytes on every request. */
const loaded = new WeakMap<object, SharedDictionary>();

function load(given: unknown, name: string): SharedDictionary {
  const bytes = inputBytes(given instanceof Dictionary ? given.bytes : given, name);
  if (bytes.length === 0) throw wrongValue(name, 'at least one byte', given);
  const known = isObject(given) ? loaded.get(given) : undefined;
  if (known?.content.bytes.equals(bytes)) return known;
  const dictionary = new SharedDictionary(bytes);
  if (isObject(given)) loaded.set(given, dictionary);
  return dictionary;
}

/** A dictionary is public, so its reply must not carry what was set for one user. */
export const PERSONAL_HEADERS = ['set-cookie', 'set-cookie2', 'authentication-info'];
/** Nor what was set for the body that it replaces. */
export const REPLACED_HEADERS = [
  ...['content-type', 'content-length', 'content-encoding', 'content-range', 'trailer'],
  ...DIGESTS,
  ...PERSONAL_HEADERS,
];

/** The reply to a request for a dictionary itself. */
export interface DictionaryReply {
  status: number;
  headers: Record<string, string>;
  /** Given for HEAD too, since Fastify takes the length from it. */
  body: Buffer | undefined;
}

interface Published {
  dictionary: SharedDictionary;
  link: string;
  contentType: string;
  useAsDictionary: string;
}

const pathOf = (target: string) => target.split('?', 1)[0] ?? target;

/** The dictionaries of one middleware. */
export class SharedDictionaries {
  readonly #byHash = new Map<string, SharedDictionary>();
  readonly #byPath = new Map<string, Published>();

  static from(given: unknown): SharedDictionaries | undefined {
    if (given === undefined) return undefined;
    if (!Array.isArray(given)) {
      throw wrongType('dictionaries', 'an array of { bytes, match, url }', given);
    }
    const all = new SharedDictionaries();
    for (const [i, each] of given.entries()) {
      all.#add(each as SharedDictionaryOptions, `dictionaries[${i}]`);
    }
    return given.length > 0 ? all : undefined;
  }

  /** The one that an `Available-Dictionary` header names, if it is ours. */
  find(header: string | undefined): SharedDictionary | undefined {
    if (header === undefined) return undefined;
    try {
      const [hash] = parseItem(header) as unknown[];
      if (!types.isArrayBuffer(hash)) return undefined;
      return this.#byHash.get(Buffer.from(hash).toString('hex'));
    } catch {
      return undefined; // RFC 9651: a field that does not parse is ignored
    }
  }

  /** `Link` values for those that are served, but for the one that the client has shown. */
  links(held: SharedDictionary | undefined): string[] {
    return [...this.#byPath.values()]
      .filter(({ dictionary }) => dictionary.hash !== held?.hash)
      .map(({ link }) => link);
  }

  serves(target: string): boolean {
    return this.#byPath.has(pathOf(target));
  }

  /** Undefined unless the request is for one of them. */
  serve(method: string, target: string, request: ReadHeader): DictionaryReply | undefined {
    const published = this.#byPath.get(pathOf(target));
    if (!published || (method !== 'GET' && method !== 'HEAD')) return undefined;
    const { content, hash } = published.dictionary;
    const headers: Record<string, string> = {
      'Use-As-Dictionary': published.useAsDictionary,
      'Cache-Control': CACHE_CONTROL,
      ETag: `"${hash}"`,
    };
    const [required, cached] = [request('if-match'), request('if-none-match')];
    if (required !== undefined && required !== '*' && !listsTagStrongly(required, `"${hash}"`)) {
      return { status: 412, headers: {}, body: undefined };
    }
    if (cached === '*' || listsTag(cached, `"${hash}"`)) {
      return { status: 304, headers, body: undefined };
    }
    headers['Content-Type'] = published.contentType;
    headers['Content-Length'] = String(content.bytes.length);
    return { status: 200, headers, body: content.bytes };
  }

  #add(given: SharedDictionaryOptions, name: string): void {
    const options = checkOptions(given, RULES, name);
    const dictionary = load(options.bytes, `${name}.bytes`);
    this.#byHash.set(dictionary.hash, dictionary);
    if (options.url === undefined) return;
    match(options.match, `${name}.match`);
    const path = pathOf(options.url);
    if (this.#byPath.has(path)) throw wrongValue(`${name}.url`, 'a path of its own', options.url);
    this.#byPath.set(path, {
      dictionary,
      link: `<${options.url}>; rel="compression-dictionary"`,
      contentType: options.contentType ?? 'application/octet-stream',
      useAsDictionary: serializeDictionary({ match: options.match ?? '' }),
    });
  }
}

/**
 * The RFC's cross-origin check: a page that may not read a reply must not learn from its size.
 * `allowedOrigin` is the reply's `Access-Control-Allow-Origin`. `fields` are the request's headers
 * that decided it, for `Vary`. Only a browser has pages to keep apart, and it always names the site.
 */
export function crossOriginCheck(
  request: ReadHeader,
  allowedOrigin?: string,
): { passes: boolean; fields: string[] } {
  const site = request('sec-fetch-site');
  if (site === undefined) return { passes: true, fields: [] };
  const fields = ['Sec-Fetch-Site'];
  if (site === 'same-origin') return { passes: true, fields };
  fields.push('Sec-Fetch-Mode');
  const mode = request('sec-fetch-mode');
  if (mode !== 'cors') {
    return { passes: mode === undefined || mode === 'navigate' || mode === 'same-origin', fields };
  }
  fields.push('Origin');
  const origin = request('origin');
  return {
    passes: origin !== undefined && (allowedOrigin === '*' || allowedOrigin === origin),
    fields,
  };
}
