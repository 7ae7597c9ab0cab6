import type { Bytes } from '../input.js';
import type { Fault } from './fault.js';
import { loadAddon } from './loader.js';

/**
 * Where a native call runs. 0 is here and now. Any other names a task for a thread: a positive
 * ticket comes back through the event loop, a negative one from `waitForSync`.
 */
export type Ticket = number;

/** As `Mark` in src/pipeline/flow/inlet.h: what is asked of a coder after the input so far. */
export const enum Mark {
  Flush = 1,
  EndFrame,
  End,
}

export const enum CoderKind {
  Copy,
  Compress,
  Decompress,
}

/** As `Outlet::Reader` in src/pipeline/flow/outlet.h: who takes a pipeline's output. */
export const enum Reader {
  /** May be slow, or never read. */
  Stream,
  /** Keeps reading. */
  File,
  /** Takes all of it at the end, so nothing is held back. */
  Collector,
  Nobody,
}

/** What to hear of, beside a pipeline coming to rest. */
export const enum Interest {
  None = 0,
  Room = 1,
  Output = 2,
  CaughtUp = 4,
}

/** The places in a pipeline's status. `Pipeline::Status` in src/pipeline/pipeline.h explains them. */
export const enum Slot {
  Ingested,
  Consumed,
  Produced,
  Flushed,
  Held,
  Active,
  Again,
  Finished,
  CaughtUp,
  MemoryUsage,
  Jobs,
  ActiveJobs,
  ToFlushNow,
  FrameOffset,
  Position,
  FrameEnded,
  AfterSkippable,
  HasMore,
  Count,
}

export const enum DictionaryKind {
  Detect,
  Raw,
  Prefix,
}

/** As `Failure` in src/base/fault.h. */
export interface Failure {
  fault: Fault;
  reason: string;
  detail: number;
}

export interface NativeDictionary {
  /** 0 for raw content; -1 if damaged. */
  id(): number;
  close(): void;
}

/** The descriptors that a pipeline reads and writes itself. JavaScript serves an end that is left out. */
export interface NativeEnds {
  source?: { fd: number; start?: number; length?: number; oneRead: boolean };
  sink?: { fd: number; sparse: boolean; sync: boolean };
  reader: Reader;
  /** The most bytes that may wait at either end. */
  mostAhead: number;
}

export interface NativePipeline {
  /** Copies as much as there is room for, or with `insist` even so, and says how much that was. */
  write(bytes: Uint8Array, insist: boolean): number;
  /** Takes input without a copy. No JavaScript of the user's may run until `close`. */
  borrow(bytes: Uint8Array): void;
  mark(mark: Mark): void;
  /**
   * Starts what can be started, and then does as `status`. Steps of up to `here` nanoseconds in all
   * run on this thread; without it, any step that is alone does.
   */
  advance(into: Float64Array, here: number | undefined): Failure | undefined;
  status(into: Float64Array): Failure | undefined;
  /**
   * The ticket comes back when there is something of interest, or on `unwatch` or `close`. With 0,
   * changes the interest of the one that is out. `progress` is an interval in milliseconds, or -1.
   */
  watch(interest: Interest, progress: number, ticket: Ticket): void;
  unwatch(): void;
  /** Threads fill `memory` with output, and `take` gives it back when it is full. */
  lend(memory: Uint8Array): void;
  loanRoom(): number;
  /** Frees what a quiet job can do without. Resting `deeply` may change its later output. */
  rest(deeply: boolean): void;
  /** The oldest loan if it is full, or else a copy of the next output, of about `most` bytes at most. */
  take(most: number): Bytes | undefined;
  /** Copies the next output, while nothing is lent, and says how much that was. */
  read(target: Uint8Array): number;
  setLevel(level: number, costPerByte: number): void;
  /** Copies a whole skippable frame, which is written between the content and the seek table. */
  setAppendix(frame: Uint8Array): void;
  /** Decoding pauses once it has made this much in all. Input is then staged without limit. */
  setQuota(bytes: number): void;
  /** Copies the input that has not been decoded. */
  unread(target: Uint8Array): number;
  leadingDictionary(): Buffer | undefined;
  frameHead(): Buffer;
  /** When it returns, no thread touches any memory that was lent. */
  close(): void;
}

export interface NativeTrainer {
  addSample(sample: Uint8Array): void;
  setContent(content: Uint8Array): void;
  train(settings: Record<string, number>, ticket: Ticket): void;
  result(): Buffer | Failure;
  close(): void;
}

type Coding = [params: Int32Array, dictionaries: NativeDictionary[] | undefined];
type Task = [ticket: Ticket, cost: number];

/** Gives the bytes written, or -1. */
export type CodeItem = (...args: [...Coding, input: Uint8Array, output: Uint8Array]) => number;
/** `table` holds a `BatchItem` (src/batch/batch.h) for each item. */
export type CodeBatch = (
  ...args: [...Coding, input: Uint8Array, output: Uint8Array, table: Uint8Array, ...Task]
) => void;

/**
 * A thread reads and writes the buffers that it is given with no further check, so a call with a
 * ticket gets only memory that no user can reach, and so none can transfer, until it is done.
 */
interface Addon {
  attach(onDone: (tickets: Ticket[]) => void): void;
  /** Gives none if it has waited a while. */
  waitForSync(): Ticket[];
  /** For the whole process, whose first call alone counts. */
  setLimits(cores: number, budget: number): void;
  limits(): { cores: number; budget: number } | undefined;
  /** A variable of the process's environment, whatever a Worker's `env` says, or ''. */
  processSetting(name: string): string;

  Dictionary: new (bytes: Uint8Array, kind: DictionaryKind) => NativeDictionary;
  Pipeline: new (
    kind: CoderKind,
    plan: object | undefined,
    dictionaries: NativeDictionary[] | undefined,
    ends: NativeEnds,
    place: Uint8Array | undefined,
  ) => NativePipeline;
  /** Whether `fd` is the system's own descriptor of that inode, and of a kind that the engine serves. */
  servesDescriptor(fd: number, inode: number): boolean;
  Hasher: new () => { update(bytes: Uint8Array, ...task: Task): void; digest(): number };
  Trainer: new () => NativeTrainer;
  encodeItem: CodeItem;
  decodeItem: CodeItem;
  encodeBatch: CodeBatch;
  decodeBatch: CodeBatch;

  version: string;
  bounds(parameter: number, decoding: boolean, into: Float64Array): void;
  levelParameters(level: number, size: number, dictionarySize: number, into: Float64Array): void;
  estimateEncoder(params: Int32Array): number;
  /** The memory of our own encoder and of its window, or zeros if libzstd would code the frame. */
  ownEncoder(
    params: Int32Array,
    dictionaries: NativeDictionary[] | undefined,
    size: number | undefined,
    into: Float64Array,
  ): void;

  /** Asks for huge pages. */
  advise(buffer: Uint8Array): void;
  /** Frees the memory now, without waiting for the collector. */
  discard(buffer: ArrayBufferLike): void;
  /** Frees idle contexts. */
  trim(): void;
  /** Frees, on a thread, the slabs that nobody has needed since the last call. The caller has `freed` more. */
  shed(freed: number): void;
}

export const addon = loadAddon() as Addon;

/** Receives the results of `bounds` and the like. Read it before the next native call. */
export const numbers = new Float64Array(9);

export function numberAt(index: number): number {
  return numbers[index] ?? 0;
}

export const NO_BYTES: Buffer = Buffer.alloc(0);
