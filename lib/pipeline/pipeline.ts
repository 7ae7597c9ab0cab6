import {
  addon,
  CoderKind,
  Interest,
  Mark,
  Slot,
  type Failure,
  type NativeDictionary,
  type NativeEnds,
  type NativePipeline,
} from '../engine/addon.js';
import { INLINE_COST } from '../engine/cost.js';
import { commonError } from './faults.js';
import { noteUse, noteWhenCollected } from '../engine/memory/idle.js';
import type { Demand } from '../engine/loop/admission.js';
import type { Runner } from '../engine/loop/runner.js';
import { StreamTurns } from '../engine/loop/stream-turns.js';
import { MiB } from '../engine/memory/scratch.js';
import { callAddon } from '../engine/loop/tickets.js';
import { after } from '../engine/loop/timers.js';
import { hasTime } from '../engine/loop/turn.js';
import type { Bytes } from '../input.js';

/** The most that is copied on the event loop between two looks at the clock. */
export const SLICE = 1 * MiB;

/** Enough for a loop that is busy for 20 ms at a time, and a coder of some GB a second. */
const MOST_AHEAD = 128 * MiB;
/** More input than this might be work for a thread that is idle. */
const MOST_ABSORBED = SLICE / 2;
const QUIET_MS = 1000;
/** In milliseconds. Each report takes a core from a job. */
const PROGRESS_INTERVAL = 10;

/** Where a pipeline's input comes from and its output goes. */
export type Ends = Omit<NativeEnds, 'mostAhead'> & { mostAhead?: number };

interface Coder {
  kind: CoderKind;
  plan?: object;
  dictionaries?: NativeDictionary[];
  place?: Uint8Array;
}

/**
 * A job that the engine's threads run by themselves: a source, a coder and a sink. This side stages
 * the caller's bytes, takes the output, and hears of progress. It never waits: its runner is woken.
 */
export abstract class Pipeline<P = unknown> {
  /** Set once the job has failed. What is still `held` came before the failure. */
  error: Error | undefined;
  /** It has all its input, or reads that itself. */
  ended: boolean;
  closed = false;

  protected readonly native: NativePipeline;
  /** None for a call, which has waited its turn as a whole, or for a file, which may wait for ever. */
  protected readonly turns: StreamTurns | undefined;
  readonly #status = new Float64Array(Slot.Count);
  /** The engine has yet to act on what was done here, or has news. */
  #stale = true;
  #watch: object | undefined;
  /** Since the last `advance`. */
  #absorbed = 0;
  /** How much had been moved when memory was last given back, and whether that is being timed. */
  #restedAt = 0;
  #timing = false;
  #forget: (() => void) | undefined;

  constructor(
    readonly runner: Runner,
    { kind, plan, dictionaries, place }: Coder,
    ends: Ends,
  ) {
    const all = { mostAhead: MOST_AHEAD, ...ends };
    this.native = callAddon(() => new addon.Pipeline(kind, plan, dictionaries, all, place));
    this.ended = ends.source !== undefined;
    if (!runner.account && !ends.source && !ends.sink) {
      this.turns = new StreamTurns(runner, (content) => this.demandOf(content));
    }
  }

  /** As of the last `advance` or `refresh`. */
  abstract get progress(): P;
  protected abstract explain(failure: Failure): Error;
  /** What it takes to code this much content. */
  protected abstract demandOf(content: number): Demand;

  /** It may be given its input with `borrow`. */
  get mayBorrow(): boolean {
    return this.runner.alone;
  }

  /** It needs no `advance` before the next `write`: threads are at work, and there is time. */
  get mayWriteOn(): boolean {
    return this.slot(Slot.Active) === 1 && !this.runner.blocking && hasTime();
  }

  /** The output that waits to be taken. */
  get held(): number {
    return this.slot(Slot.Held);
  }

  /** All that was asked for has been done, though its output may still be `held`. */
  get settled(): boolean {
    return !this.#stale && this.slot(this.ended ? Slot.Finished : Slot.CaughtUp) === 1;
  }

  /** It has something new since the last `advance`, or more to do on this thread. */
  get stale(): boolean {
    return this.#stale;
  }

  /** The bytes that its coder holds or, once ended, last held. */
  get memoryUsage(): number {
    return this.slot(Slot.MemoryUsage);
  }

  get bytesRead(): number {
    return this.slot(Slot.Ingested);
  }

  get bytesWritten(): number {
    return this.slot(Slot.Flushed);
  }

  /**
   * Copies as much as there is room for, at most 2 MiB, and says how much that was. A stream takes
   * nothing while it waits its turn. `atHand` counts these bytes and those that are ready after them.
   */
  write(bytes: Uint8Array, atHand = bytes.length): number {
    const { turns } = this;
    const content = turns ? this.contentOf(bytes, atHand) : 0;
    if (turns?.mayTake(content) === false) return 0;
    const taken = callAddon(() => this.native.write(bytes, false));
    if (taken === 0) return 0;
    this.#stale = true;
    turns?.took((content * taken) / atHand);
    return taken;
  }

  /**
   * Like `write`, but takes bytes only if the routine need not be woken for them: threads that are at
   * work find new input by themselves.
   */
  absorb(bytes: Uint8Array, length: number): number {
    const taken = this.#watch && length <= SLICE && hasTime() ? this.write(bytes) : 0;
    if ((this.#absorbed += taken) >= MOST_ABSORBED) this.advance();
    return taken;
  }

  /** Takes all of `bytes` without a copy. Only if it `mayBorrow`. */
  borrow(bytes: Uint8Array): void {
    callAddon(() => this.native.borrow(bytes));
    this.#stale = true;
  }

  /** No more may be written until `settled`. */
  mark(mark: Mark): void {
    this.native.mark(mark);
    this.ended ||= mark === Mark.End;
    this.#stale = true;
  }

  /** Has threads fill `memory`, which no user can reach until `take` gives it back full. */
  lend(memory: Uint8Array): void {
    callAddon(() => this.native.lend(memory));
    this.#stale = true;
  }

  /** How many more bytes are worth lending. */
  get loanRoom(): number {
    return this.native.loanRoom();
  }

  /** The next output: a loan that is full, or else a new Buffer of about `most` bytes at most. */
  take(most: number): Bytes | undefined {
    // At rest, it makes no more output before the next `advance`. Bulk is asked for even so, since
    // that is how the outlet learns that its reader waits.
    const isEmpty = this.held === 0 && this.slot(Slot.Active) === 0;
    if (isEmpty && this.bytesWritten < SLICE / 4) return undefined;
    const chunk = callAddon(() => this.native.take(most));
    if (!chunk) return undefined;
    this.#stale = true;
    this.#status[Slot.Held] = Math.max(this.held - chunk.length, 0);
    return chunk;
  }

  /** Copies the next output, while nothing is lent, and says how much that was. */
  read(target: Uint8Array): number {
    const size = callAddon(() => this.native.read(target));
    if (size > 0) this.#stale = true;
    return size;
  }

  /** Lets the engine act on all that is new. Short steps are done here and now. */
  advance(): void {
    if (!this.#stale || this.closed) return;
    this.#absorbed = 0;
    const { blocking, alone } = this.runner;
    const here = alone ? undefined : blocking || hasTime() ? INLINE_COST : 0;
    const failure = this.native.advance(this.#status, here);
    this.#stale = this.slot(Slot.Again) === 1;
    if (failure) this.error ??= commonError(failure) ?? this.explain(failure);
    this.advanced();
    if (this.slot(Slot.Finished) === 1) this.turns?.end();
    else if (this.settled && this.held === 0 && this.isBetweenMessages) this.turns?.endBurst();
  }

  /** Brings the counters up to date, for a caller outside the routine that drives it. */
  refresh(): this {
    if (this.closed || this.slot(Slot.Active) + +this.#stale === 0) return this;
    this.native.status(this.#status);
    // The routine has yet to see what has changed.
    this.#stale = true;
    return this;
  }

  /** Has the runner woken when there is something of `interest`, or the pipeline comes to rest. */
  watch(interest: Interest, reportsProgress: boolean): void {
    if (this.slot(Slot.Active) === 0) return this.#standStill();
    this.turns?.works();
    const interval = this.progressInterval(reportsProgress);
    if (this.#watch) return this.native.watch(interest, interval, 0);
    const watch = (this.#watch = {});
    this.runner.expect(
      (ticket) => this.native.watch(interest, interval, ticket),
      () => {
        if (this.#watch === watch) this.#watch = undefined;
        this.#stale = true;
      },
    );
  }

  /** For the time between two calls: lets the process exit, and a Sync call return, while jobs run on. */
  pause(): void {
    if (this.#watch) this.native.unwatch();
    this.#watch = undefined;
    this.#stale = true;
    this.#standStill();
  }

  /** When it returns, no thread touches any memory that was lent. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.#watch = undefined;
    this.native.close();
    this.turns?.end();
    this.#forget?.();
    this.#status[Slot.ActiveJobs] = this.#status[Slot.ToFlushNow] = 0;
    noteUse(); // its memory is now in the pools
  }

  protected slot(slot: Slot): number {
    return this.#status[slot] ?? 0;
  }

  /** Has the engine act on a change that was made to `native`. */
  protected touch(): void {
    this.#stale = true;
  }

  /** Roughly how much content there is in `atHand` bytes of input, which start with `bytes`. */
  protected contentOf(_bytes: Uint8Array, atHand: number): number {
    return atHand;
  }

  /** Once `settled`: its input so far ends where a writer may pause for long. */
  protected abstract get isBetweenMessages(): boolean;

  /** In milliseconds, or -1 for never. */
  protected progressInterval(wanted: boolean): number {
    return wanted ? PROGRESS_INTERVAL : -1;
  }

  /** After each `advance`. */
  protected advanced(): void {}

  /** Does what it can: with no memory for the smaller copies, the job keeps what it has. */
  protected giveBackMemory(deeply: boolean): void {
    if (this.closed) return;
    try {
      this.native.rest(deeply);
    } catch {
      return;
    }
    this.#stale = true;
    noteUse();
  }

  /** It may never be used again. */
  #standStill(): void {
    this.turns?.standsStill();
    this.#forget ??= noteWhenCollected(this.native);
    this.#restIfQuiet();
  }

  /** A job that was fast has large queues, and gives them back if it stays quiet. */
  #restIfQuiet(): void {
    const moved = () => this.bytesRead + this.bytesWritten;
    const before = moved();
    if (this.#timing || before - this.#restedAt < 2 * SLICE) return;
    this.#timing = true;
    const check = () => {
      this.#timing = false;
      if (this.closed) return;
      if (moved() !== before) return this.#restIfQuiet();
      this.#restedAt = before;
      this.giveBackMemory(false);
    };
    after(QUIET_MS, check, { keepAlive: false });
  }
}

/** A pipeline that changes nothing. */
export class CopyPipeline extends Pipeline<undefined> {
  readonly progress = undefined;
  protected readonly isBetweenMessages = true;

  constructor(runner: Runner, ends: Ends) {
    super(runner, { kind: CoderKind.Copy }, ends);
  }

  protected explain({ reason }: Failure): Error {
    return new Error(reason);
  }

  protected demandOf(content: number): Demand {
    return { cost: content, memory: 4 * MiB };
  }
}
