import { ZstdError } from '../errors.js';
import { checkUnmoved } from '../input.js';
import { addon, DictionaryKind, type NativeDictionary } from './addon.js';
import { callAddon } from './loop/tickets.js';
import { mostCopied } from './memory/copies.js';

/** The bytes of the prefixes whose copies `spare` has let stand. */
let prefixesKept = 0;

/** A dictionary or prefix as the engine holds it. Its native form comes and goes on demand. */
export class Reference {
  readonly id: number;
  readonly size: number;
  /** The levels for which the native form has been digested. */
  readonly digested = new Set<number>();
  #native: NativeDictionary | undefined;
  /** Its part of `prefixesKept`. */
  #kept = 0;
  /** Of a prefix whose copy has been dropped. */
  #checksum: number | undefined;

  /** `bytes` must not change afterwards, unless it is a prefix: that is copied now. */
  constructor(
    readonly bytes: Uint8Array,
    readonly kind: DictionaryKind,
  ) {
    this.size = bytes.length;
    this.id = this.native.id();
    if (this.id >= 0) return;
    this.release();
    throw new ZstdError(
      'ZSTD_DICTIONARY',
      'The dictionary is damaged: it starts like a trained one, but its tables do not parse. ' +
        'Load it again, or pass { raw: true } to new Dictionary() if it is plain content.',
    );
  }

  get native(): NativeDictionary {
    if (this.#native) return this.#native;
    if (this.#checksum !== undefined) this.#checkUnchanged();
    return (this.#native = callAddon(() => new addon.Dictionary(this.bytes, this.kind)));
  }

  /**
   * Drops the copy of a prefix, if other calls hold many. It is made again when it is needed, provided
   * that the bytes are still the same.
   */
  spare(): void {
    if (prefixesKept === 0 || prefixesKept + this.size <= mostCopied()) {
      prefixesKept += this.#kept = this.size;
      return;
    }
    this.#checksum = checksumOf(this.bytes);
    this.release();
  }

  /** Work under way keeps its own share of the native form. */
  release(): void {
    this.#native?.close();
    this.#native = undefined;
    this.digested.clear();
    prefixesKept -= this.#kept;
    this.#kept = 0;
  }

  #checkUnchanged(): void {
    checkUnmoved(this.bytes, this.size, 'prefix');
    if (checksumOf(this.bytes) === this.#checksum) return;
    throw new ZstdError(
      'ZSTD_STATE',
      'The prefix was changed while the call waited its turn. Wait for the call, or pass a copy.',
    );
  }
}

function checksumOf(bytes: Uint8Array): number {
  return callAddon(() => {
    const hasher = new addon.Hasher();
    hasher.update(bytes, 0, 0);
    return hasher.digest();
  });
}

/** What the addon needs to code a frame. */
export interface Recipe {
  /** Pairs of a libzstd parameter and its value. Equal lists are mostly the same object. */
  readonly params: Int32Array;
  readonly references: readonly Reference[];
}

export function nativesOf({ references }: Recipe): NativeDictionary[] | undefined {
  return references.length === 0 ? undefined : references.map((reference) => reference.native);
}

export function hasPrefix({ references }: Recipe): boolean {
  return references[0]?.kind === DictionaryKind.Prefix;
}

/** A prefix belongs to one call or object, which frees it when done. */
export function releasePrefix(recipe: Recipe): void {
  if (hasPrefix(recipe)) recipe.references[0]?.release();
}

/** For a call that may have to wait its turn, at the moment that it is made. */
export function sparePrefix(recipe: Recipe): void {
  if (hasPrefix(recipe)) recipe.references[0]?.spare();
}

const MAX_INTERNED = 256;
const interned = new Map<string | number, Int32Array>();

/** The same array for the same `key`, so that calls with equal options can share a batch. */
export function internParams(key: string | number, build: () => number[]): Int32Array {
  let params = interned.get(key);
  if (!params) {
    if (interned.size >= MAX_INTERNED) interned.clear();
    interned.set(key, (params = Int32Array.from(build())));
  }
  return params;
}
