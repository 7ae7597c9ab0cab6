// The states of a reply, how it may pass between them, and how each makes `res` look.
import { soon } from '../../engine/loop/timers.js';
import type { BodyEncoder } from '../body-encoder.js';
import type { Gathering } from '../cache/gathering.js';
import type { Coding } from '../codings.js';
import type { Inner } from './inner.js';
import { freezeHeaders, type NodeResponse } from './messages.js';

/** Headers that have a coding, and wait to learn whether the body comes whole. */
export interface Head {
  readonly coding: Coding;
  readonly status: number;
  /** It was `end` that had them written, and not the handler or a `write`. */
  readonly byEnd: boolean;
}

/** What has a body in hand, on its way out. */
export interface Sender {
  /** The bytes that it has yet to pass on. */
  readonly backlog: number;
  /** The socket has room again. */
  resume(): void;
}

export type State =
  /** The head has not been written. */
  | { name: 'open' }
  /** `end` has come first, with a body of `size` bytes, and is having the head written. */
  | { name: 'closing'; size: number | undefined }
  /** Every call goes straight through: the reply is left alone, or its client has gone. */
  | { name: 'plain' }
  | { name: 'held'; head: Head }
  /** Writes are collected, as the cache may have the body. */
  | { name: 'gathering'; head: Head; gathering: Gathering }
  /** The head is out, and writes are encoded as they come. */
  | { name: 'streaming'; sender: BodyEncoder }
  /** The handler has ended the reply, and its whole body is being encoded. */
  | { name: 'encoding'; head: Head; size: number }
  /** The handler has ended the reply, the head is out, and the rest of the body follows. */
  | { name: 'sending'; sender: Sender; endArgs: unknown[]; letGo?: () => void }
  /** The `end` beneath ours has been called. */
  | { name: 'ended' };

const NEXT: Record<State['name'], readonly State['name'][]> = {
  open: ['closing', 'plain', 'held'],
  // Back to open if the head is refused.
  closing: ['open', 'plain', 'held'],
  plain: [],
  held: ['plain', 'gathering', 'streaming', 'encoding'],
  gathering: ['plain', 'streaming', 'encoding'],
  streaming: ['plain', 'sending'],
  encoding: ['sending', 'ended'],
  sending: ['ended'],
  ended: [],
};

const COURSE = Symbol('zstd-mt.course');
type Followed = NodeResponse & { [COURSE]: Course };

const nodesOwn = (res: Followed, name: string): unknown =>
  Reflect.get(Object.getPrototypeOf(res) as object, name, res);

/** Laid over Node's getters. They are the same functions for every reply, which keeps V8 fast. */
const GETTERS = {
  writableEnded(this: Followed) {
    return this[COURSE].isEnded || nodesOwn(this, 'writableEnded');
  },
  writableLength(this: Followed) {
    return this[COURSE].lengthOver(Number(nodesOwn(this, 'writableLength')));
  },
  writableNeedDrain(this: Followed) {
    const { state, isEnded } = this[COURSE];
    if (state.name === 'streaming') return state.sender.needsDrain;
    return !isEnded && nodesOwn(this, 'writableNeedDrain');
  },
};
const DESCRIPTORS = Object.entries(GETTERS).map(
  ([name, get]) => [name, { get, configurable: true }] as const,
);

/** The course of one reply. */
export class Course {
  readonly #inner: Inner;
  readonly #res: NodeResponse;
  #state: State = { name: 'open' };
  #thaw: (() => void) | undefined;

  constructor(inner: Inner) {
    this.#inner = inner;
    this.#res = inner.res;
  }

  get state(): Readonly<State> {
    return this.#state;
  }

  /** The handler has ended a reply that we took over. */
  get isEnded(): boolean {
    const { name } = this.#state;
    return name === 'encoding' || name === 'sending' || name === 'ended';
  }

  /** `writableLength`, given Node's own: with it go the bytes that we have not passed on. */
  lengthOver(own: number): number {
    const state = this.#state;
    if (this.#inner.isRunning) return own;
    if (state.name === 'encoding') return own + state.size;
    if (!('sender' in state)) return own;
    const { sender } = state;
    // Newer versions of node:http ask this whenever the socket has emptied, and emit 'drain' only
    // for 0. Our backlog would keep from us the event that it waits for.
    if (own === 0 && sender.backlog > 0) soon(() => sender.resume());
    return own + sender.backlog;
  }

  enter(next: State): void {
    const last = this.#state;
    if (!NEXT[last.name].includes(next.name)) {
      throw new Error(
        `A reply cannot go from ${last.name} to ${next.name}. This is a bug in zstd-mt.`,
      );
    }
    this.#state = next;
    if ('head' in next && !('head' in last)) this.#thaw = freezeHeaders(this.#res);
    if ('head' in last && !('head' in next)) this.#thaw?.();
    if (next.name === 'streaming' || next.name === 'encoding') this.#layGetters();
  }

  /** From now on the socket's 'drain' is for the sender. Gives the way to emit the handler's. */
  divertDrain(): () => void {
    const res = this.#res as { emit(...args: unknown[]): boolean };
    // eslint-disable-next-line @typescript-eslint/unbound-method -- it is called on `res`
    const { emit } = res;
    const diverted = (...args: unknown[]) => {
      const state = this.#state;
      if (args[0] !== 'drain' || !('sender' in state)) return emit.apply(res, args);
      state.sender.resume();
      return true;
    };
    res.emit = diverted;
    return () => void emit.call(res, 'drain');
  }

  #layGetters(): void {
    const res = this.#res as Followed;
    res[COURSE] = this;
    for (const [name, descriptor] of DESCRIPTORS) Object.defineProperty(res, name, descriptor);
  }
}
