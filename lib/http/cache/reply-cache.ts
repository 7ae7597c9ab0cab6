// Encoded bodies, found by their content and by nothing else. A hash only points to an entry, which
// is used if its content is the same byte for byte: so none can be stale, or be someone else's.
import { LRUCache } from 'lru-cache';
import { addon } from '../../engine/addon.js';
import { allocate, MiB } from '../../engine/memory/scratch.js';
import { callAddon } from '../../engine/loop/tickets.js';
import { now } from '../../engine/loop/timers.js';
import { copyOf, owned } from '../chunks.js';
import { encodeWhole } from '../coders.js';
import { atItsBest, markOf, type Coding } from '../codings.js';
import { hasRoomForJob, inBackground } from './background.js';
import { Gathering } from './gathering.js';
import { Popularity, type Tally } from './popularity.js';

/** Hashing, comparing and copying happen on the event loop, at about a millisecond for this much. */
const MAX_BODY = 4 * MiB;
/** A stream of unknown length is likely to be a large one, and is not held back for long. */
const MAX_UNSTATED_BODY = 1 * MiB;
/** In a flood of new bodies only so many are looked at in each period. Popular ones still turn up. */
const MAX_NEW_BODIES = 64;
const PERIOD_MS = 100;
/** The objects around an entry's bytes, and around each of its encoded forms. */
const OVERHEAD = 400;

interface Entry {
  readonly content: Buffer;
  /** By the coding's mark. Null while it is being made, and for good if it does not shrink. */
  readonly forms: Map<string, Buffer | null>;
  readonly tally: Tally;
}

/** What the cache makes of one body. */
export interface Sighting {
  readonly key: number;
  readonly encoded: Buffer | undefined;
}

function keyOf(content: Uint8Array): number {
  return callAddon(() => {
    const hasher = new addon.Hasher();
    hasher.update(content, 0, 0);
    return content.length * 2 ** 31 + (hasher.digest() >>> 1);
  });
}

function sizeOf({ content, forms }: Entry): number {
  let size = OVERHEAD + content.length;
  for (const form of forms.values()) size += OVERHEAD + (form?.length ?? 0);
  return size;
}

export class ReplyCache {
  /** Larger bodies are not kept. */
  readonly #maxBody: number;
  readonly #entries: LRUCache<number, Entry>;
  readonly #popularity = new Popularity(() => this.#entries.size);
  /** How many entries there are with content of each size. */
  readonly #sizes = new Map<number, number>();
  #newBodies = 0;
  #periodEnd = 0;
  /** What is left for bodies that are being gathered. */
  #gatheringRoom: number;
  /** For the UTF-8 of a string. Fresh memory would cost more than all else in a hit. */
  #scratch = allocate(0);

  constructor(maxSize: number) {
    this.#maxBody = Math.min(MAX_BODY, Math.floor(maxSize / 2));
    this.#entries = new LRUCache({
      maxSize,
      sizeCalculation: sizeOf,
      onInsert: (entry) => this.#countSize(entry, 1),
      dispose: (entry) => this.#countSize(entry, -1),
    });
    this.#gatheringRoom = maxSize;
  }

  /** `body` is `size` bytes, a string being taken as UTF-8. Undefined if it is not worth a look. */
  look(body: string | Uint8Array, size: number, coding: Coding): Sighting | undefined {
    if (size > this.#maxBody || (this.#isFlooded() && !this.#sizes.has(size))) return undefined;
    const bytes = typeof body === 'string' ? this.#borrowed(body, size) : body;
    const key = keyOf(bytes);
    const entry = this.#entryFor(key, bytes);
    if (entry) this.#popularity.count(entry.tally);
    else if (!this.#popularity.knows(key)) this.#newBodies++;
    return { key, encoded: entry?.forms.get(markOf(coding)) ?? undefined };
  }

  /** Counts a body that was not found in `coding`, and puts that right if it is popular enough. */
  note({ key }: Sighting, content: Uint8Array, coding: Coding): void {
    const tally = this.#entries.has(key) ? undefined : this.#popularity.see(key);
    // Bodies then come in no faster than they are encoded, and evict no faster either.
    if (!hasRoomForJob()) return;
    if (tally) {
      if (!this.#popularity.admits(tally, this.#displacedBy(content.length))) return;
      this.#entries.set(key, { content: copyOf(content), forms: new Map(), tally });
    }
    const forms = this.#entries.peek(key)?.forms;
    if (!forms || forms.has(markOf(coding))) return;
    forms.set(markOf(coding), null);
    // The job holds no entry, so one that is evicted meanwhile is freed.
    inBackground(() => this.#encode(key, coding));
  }

  /** Undefined if a body of this stated size is too large, or too many are being gathered. */
  gather(size: number | undefined, onPause: () => void): Gathering | undefined {
    const limit = size ?? Math.min(MAX_UNSTATED_BODY, this.#maxBody);
    if (limit > this.#maxBody || limit > this.#gatheringRoom) return undefined;
    const gathering = new Gathering(size, limit, onPause, () => (this.#gatheringRoom += limit));
    this.#gatheringRoom -= limit;
    return gathering;
  }

  /** The entries that would have to go for a body of `size` bytes and an encoded form of it. */
  *#displacedBy(size: number): Generator<Tally> {
    const entries = this.#entries;
    let lacking = entries.calculatedSize + 2 * OVERHEAD + 1.5 * size - entries.maxSize;
    for (const entry of entries.rvalues() as Iterable<Entry>) {
      if (lacking <= 0) return;
      yield entry.tally;
      lacking -= sizeOf(entry);
    }
  }

  #isFlooded(): boolean {
    const time = now();
    if (time >= this.#periodEnd) [this.#periodEnd, this.#newBodies] = [time + PERIOD_MS, 0];
    return this.#newBodies >= MAX_NEW_BODIES;
  }

  #countSize({ content }: Entry, change: number): void {
    const count = (this.#sizes.get(content.length) ?? 0) + change;
    if (count > 0) this.#sizes.set(content.length, count);
    else this.#sizes.delete(content.length);
  }

  #borrowed(text: string, size: number): Buffer {
    if (this.#scratch.length < size) this.#scratch = allocate(Math.min(2 * size, this.#maxBody));
    return this.#scratch.subarray(0, this.#scratch.write(text));
  }

  /** Only the same content keeps an entry in use. */
  #entryFor(key: number, bytes: Uint8Array): Entry | undefined {
    return this.#entries.peek(key)?.content.equals(bytes) ? this.#entries.get(key) : undefined;
  }

  async #encode(key: number, coding: Coding): Promise<void> {
    const entry = this.#entries.peek(key);
    if (!entry || entry.forms.get(markOf(coding))) return;
    const { content, forms } = entry;
    try {
      const encoded = owned(await encodeWhole(atItsBest(coding, content.length), content));
      if (encoded.length >= content.length || this.#entries.peek(key)?.forms !== forms) return;
      forms.set(markOf(coding), encoded);
      // A new object, or its size would not be taken again.
      this.#entries.set(key, { ...entry });
    } catch {
      // Out of memory. Replies go on being encoded one by one.
    }
  }
}
