import { loadAddon } from './loader.js';

/**
 * Where a native call runs. 0 is here and now. Any other names a task for a thread: a positive
 * ticket comes back through the event loop, a negative one from `waitForSync`.
 */
export type Ticket = number;

/** ZSTD_EndDirective. */
export const enum Directive {
  Continue,
  Flush,
  End,
}

export const enum DictionaryKind {
  Detect,
  Raw,
  Prefix,
}

/** As `Failure` in src/base/fault.h. */
export interface Failure {
  fault: number;
  reason: string;
  detail: number;
}

export interface NativeDictionary {
  /** 0 for raw content; -1 if damaged. */
  id(): number;
  close(): void;
}

export interface NativeEncoder {
  step(input: Uint8Array, output: Uint8Array, to: Directive, ticket: Ticket, cost: number): void;
  status(into: Float64Array): Failure | undefined;
  /** The ticket comes back when a worker has advanced, or on `unwatch` or `close`. */
  watch(ticket: Ticket): void;
  unwatch(): void;
  setLevel(level: number, jobCost: number): void;
  memoryUsage(): number;
  close(): void;
}

export interface NativeDecoder {
  step(input: Uint8Array, output: Uint8Array, ticket: Ticket, cost: number): void;
  status(into: Float64Array): Failure | undefined;
  frameHead(): Buffer;
  memoryUsage(): number;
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
/** `table` holds a `BatchItem` (src/codec/batch.h) for each item. */
export type CodeBatch = (
  ...args: [...Coding, input: Uint8Array, output: Uint8Array, table: Uint8Array, ...Task]
) => void;

/**
 * A thread reads and writes the buffers that it is given with no further check, so a call with a
 * ticket gets only memory that no user can reach, and so none can transfer, until it is done.
 */
interface Addon {
  attach(onDone: (tickets: Ticket[]) => void, cores: number): void;
  waitForSync(): Ticket[];

  Dictionary: new (bytes: Uint8Array, kind: DictionaryKind) => NativeDictionary;
  Encoder: new (
    ...args: [...Coding, size: number | undefined, whole: boolean, jobCost: number]
  ) => NativeEncoder;
  Decoder: new (
    ...args: [...Coding, legacy: boolean, inPlace: boolean, stopAtFrameEnd: boolean]
  ) => NativeDecoder;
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

  /** Asks for huge pages. */
  advise(buffer: Uint8Array): void;
  /** Takes the page faults of a buffer, changing no byte. */
  prefault(buffer: Uint8Array, ...task: Task): void;
  /** Frees the memory now, without waiting for the collector. */
  discard(buffer: ArrayBufferLike): void;
  /** Frees idle contexts. */
  trim(): void;
}

export const addon = loadAddon() as Addon;

/** Receives the results of `status` and the like. Read it before the next native call. */
export const numbers = new Float64Array(9);

export function numberAt(index: number): number {
  return numbers[index] ?? 0;
}

export const NO_BYTES: Buffer = Buffer.alloc(0);
