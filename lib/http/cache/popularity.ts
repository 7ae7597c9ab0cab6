// Which bodies are worth a place in a cache. Encoding one at its best costs as much as about a
// hundred live replies, so a cache that kept changing its mind would be worse than none.
import { LRUCache } from 'lru-cache';

/** A body counts as seen again if it comes back within this many others. */
const MAX_SEEN = 16_384;
/** All counts are halved after this many sightings for each entry, so that old fame fades. */
const SIGHTINGS_PER_AGE = 128;
/** Chance alone seldom puts a count this far beyond twice that of an equally popular body. */
const MARGIN = 16;

/** How often one body has been sent, as of `age`. */
export interface Tally {
  count: number;
  age: number;
}

export class Popularity {
  /** By key, so that a flood of distinct replies neither takes memory nor evicts an entry. */
  readonly #seen = new LRUCache<number, Tally>({ max: MAX_SEEN });
  readonly #entryCount: () => number;
  #age = 0;
  #sightings = 0;

  constructor(entryCount: () => number) {
    this.#entryCount = entryCount;
  }

  knows(key: number): boolean {
    return this.#seen.has(key);
  }

  /** Counts a body that has no entry. Its tally stays at 0 for the first time. */
  see(key: number): Tally {
    let tally = this.#seen.get(key);
    if (tally) this.count(tally);
    else this.#seen.set(key, (tally = { count: 0, age: this.#age }));
    return tally;
  }

  count(tally: Tally): void {
    if (++this.#sightings > SIGHTINGS_PER_AGE * Math.max(this.#entryCount(), 1)) {
      this.#sightings = 0;
      this.#age++;
    }
    tally.count = this.#current(tally) + 1;
    tally.age = this.#age;
  }

  /** Free room goes to any body that is seen again. That of others, to one that is far more popular. */
  admits(candidate: Tally, displaced: Iterable<Tally>): boolean {
    const count = this.#current(candidate);
    let theirs = 0;
    for (const tally of displaced) {
      theirs += this.#current(tally);
      if (count < 2 * theirs + MARGIN) return false;
    }
    return count > 0;
  }

  #current({ count, age }: Tally): number {
    return count / 2 ** (this.#age - age);
  }
}
