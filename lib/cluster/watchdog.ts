// Tells storage that hangs from work that is slow. A call on a lost mount may never return.
import { now } from '../engine/loop/timers.js';
import { ZstdError } from '../errors.js';
import { every } from './waiting.js';

const HANG_MS = 20_000;
const LOOK_MS = 500;
/** Compression takes more of a core than this, even on a crowded machine. Waiting takes less. */
const BUSY_SHARE = 0.05;

export class Hang extends ZstdError {
  constructor() {
    const cure = "Check this machine's mount of the shared storage.";
    super('ZSTD_STATE', `The storage has not answered for ${HANG_MS / 1000} s. ${cure}`);
  }
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Watches one part. */
export class Watchdog {
  readonly #stop = new AbortController();
  #advanced = { time: now(), cpu: cpuMs() };
  #compressingAt = -Infinity;

  /** Aborted once the part is given up. */
  get signal(): AbortSignal {
    return this.#stop.signal;
  }

  /** Bytes have moved, or a step has ended. */
  advance(): void {
    this.#advanced = { time: now(), cpu: cpuMs() };
  }

  /** The storage answers, and the part is being compressed, which may show no progress for long. */
  compressing(): void {
    this.#compressingAt = now();
  }

  /** Settles as `work` does, unless that hangs. Calls `alive` now and then until either. */
  watch(work: Promise<void>, alive: () => void): Promise<void> {
    return new Promise((resolve, reject) => {
      const stop = every(LOOK_MS, () => {
        if (!this.#hangs()) return alive();
        stop();
        reject(new Hang());
        this.#stop.abort();
      });
      work.finally(stop).then(resolve, reject);
    });
  }

  #hangs(): boolean {
    const quietMs = now() - this.#advanced.time;
    if (quietMs < HANG_MS) return false;
    const busy = cpuMs() - this.#advanced.cpu > BUSY_SHARE * quietMs;
    if (!busy || now() - this.#compressingAt > HANG_MS / 2) return true;
    this.advance();
    return false;
  }
}
