import type { Runner } from '../../engine/loop/runner.js';
import type { Crew } from '../folder/crew.js';
import { Errands, ERRANDS_AT_ONCE } from '../folder/errands.js';
import { Statuses, type Status } from '../folder/statuses.js';

/** The first batches are small, so that compression starts soon. */
const FIRST_BATCH = 4;
const LARGEST_BATCH = 512;

/** A directory, and what is in it as far as that is known. */
interface Listing {
  path: string;
  entries: Status[];
  /** Those of the directories among the entries. Each is dropped once it has been entered. */
  below: (Listing | undefined)[];
  isWhole: boolean;
  /** How many of each `next` has given. */
  given: number;
  entered: number;
}

/** Listings that have come from the file threads, and are being gone through. */
interface Arrival {
  listings: Listing[];
  statuses: Statuses;
  index: number;
  taken: number;
  /** Those that were found in them. */
  directories: Listing[];
}

const listingOf = (path: string): Listing => ({
  path,
  entries: [],
  below: [],
  isWhole: false,
  given: 0,
  entered: 0,
});

/**
 * Finds all that is in a folder, many directories at a time, and as far ahead as it can. It gives the
 * entries sorted by name, with those of a directory right after it.
 */
export class Walk {
  /** From the root to the directory that `next` is in. */
  readonly #path = [listingOf('')];
  /** The one that is needed soonest is last. */
  readonly #unlisted = [...this.#path];
  #batchSize = FIRST_BATCH;
  #state: 'idle' | 'waiting' | Arrival = 'idle';

  /** Nothing is listed below a directory that `admits` turns down. */
  constructor(
    readonly runner: Runner,
    readonly crew: Crew,
    readonly admits: (status: Status) => boolean,
  ) {}

  /** `admits` has seen all that it will. */
  get isListed(): boolean {
    return this.#state === 'idle' && this.#unlisted.length === 0;
  }

  /** `next` has given all that there is. */
  get isOver(): boolean {
    return this.#path.length === 0;
  }

  /** Undefined if it is over, or has to wait for a listing. */
  next(): Status | undefined {
    for (let listing; (listing = this.#path.at(-1)); this.#path.pop()) {
      const status = listing.entries[listing.given];
      if (!status && listing.isWhole) continue;
      if (!status) return undefined;
      listing.given++;
      const below = status.type === 'directory' && listing.below[listing.entered];
      if (below) {
        listing.below[listing.entered++] = undefined;
        this.#path.push(below);
      }
      return status;
    }
    return undefined;
  }

  /** Does a little. True if anything changed. */
  advance(): boolean {
    const state = this.#state;
    if (state === 'waiting' || this.isListed) return false;
    if (state === 'idle') this.#ask();
    else this.#digest(state);
    return true;
  }

  #ask(): void {
    const listings = this.#unlisted.splice(-this.#batchSize).reverse();
    this.#batchSize = Math.min(2 * this.#batchSize, LARGEST_BATCH);
    const errands = new Errands();
    for (const { path } of listings) errands.list(path);
    this.#state = 'waiting';
    this.crew.run(errands).then(
      (found) => {
        const statuses = new Statuses(found);
        this.#state = { listings, statuses, index: 0, taken: 0, directories: [] };
        this.runner.wake();
      },
      (error: unknown) => this.runner.cancel(error),
    );
  }

  #digest(arrival: Arrival): void {
    const { listings, statuses } = arrival;
    for (let step = 0; step < ERRANDS_AT_ONCE; step++) {
      const listing = listings[arrival.index];
      if (!listing) return this.#goBelow(arrival);
      if (arrival.taken++ === statuses.found.counts[arrival.index]) {
        listing.isWhole = true;
        arrival.index++;
        arrival.taken = 0;
        continue;
      }
      const status = statuses.next(listing.path && `${listing.path}/`);
      if (!status || !this.admits(status)) continue;
      listing.entries.push(status);
      if (status.type !== 'directory') continue;
      const below = listingOf(status.path);
      listing.below.push(below);
      arrival.directories.push(below);
    }
  }

  #goBelow({ directories }: Arrival): void {
    for (const listing of directories.reverse()) this.#unlisted.push(listing);
    this.#state = 'idle';
  }
}
