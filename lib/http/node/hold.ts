// When a client closes its side, node:http closes ours and destroys the request with all that is unread.
// A handler may also close it right after `end`. By then a plain body has been read and a plain reply
// sent, but ours may still be in a coder.
import { after } from '../../engine/loop/timers.js';
import { isHttp2, socketOf, type NodeResponse } from './messages.js';

export type Closer = 'client' | 'server';

/** Hears that the connection is about to close. True makes that wait until it lets go. */
export type Holder = (closer: Closer) => boolean;

/** A server that destroys a connection may be doing so because its client reads nothing. */
const LONGEST_DESTROY_WAIT_MS = 1000;

interface Socket {
  push(...args: unknown[]): boolean;
  end(...args: unknown[]): unknown;
  destroy(error?: NodeJS.ErrnoException, ...rest: unknown[]): unknown;
}

/** Puts off the closing of one socket or HTTP/2 stream, for as long as any request needs. */
class Hold {
  #holders: Holder[] = [];
  readonly #closings: { closer: Closer; close: () => void }[] = [];
  #cancelTimer: (() => void) | undefined;

  constructor(socket?: Socket) {
    if (!socket) return;
    const push = socket.push.bind(socket);
    const end = socket.end.bind(socket);
    const destroy = socket.destroy.bind(socket);
    Object.assign(socket, {
      push: (...args) =>
        args[0] === null && this.putsOff('client', () => push(null)) ? false : push(...args),
      end: (...args) => (this.putsOff('server', () => end(...args)) ? socket : end(...args)),
      destroy: (error, ...rest) => {
        const close = () => destroy(error, ...rest);
        if (error?.syscall === 'write') return close();
        const isPutOff =
          error?.syscall === 'read' ? this.putsOff('client', close) : this.putsOffBriefly(close);
        return isPutOff ? socket : close();
      },
    } satisfies Socket);
  }

  /** If true, it will call `close` later. */
  putsOff(closer: Closer, close: () => void): boolean {
    if (!this.#isHeld(closer)) return false;
    this.#closings.push({ closer, close });
    return true;
  }

  /** The same for a server's `destroy`, which waits only so long. */
  putsOffBriefly(close: () => void): boolean {
    if (!this.putsOff('server', close)) return false;
    this.#cancelTimer ??= after(LONGEST_DESTROY_WAIT_MS, () => this.#close());
    return true;
  }

  join(holder: Holder): () => void {
    this.#holders = [...this.#holders, holder];
    return () => {
      this.#holders = this.#holders.filter((each) => each !== holder);
      if (!this.#closings.some(({ closer }) => this.#isHeld(closer))) this.#close();
    };
  }

  #isHeld(closer: Closer): boolean {
    // Every holder hears of it, and may let go as it does.
    return this.#holders.map((holder) => holder(closer)).includes(true);
  }

  #close(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    for (const { close } of this.#closings.splice(0)) close();
  }
}

const holds = new WeakMap<object, Hold>();

const carrierOf = (res: NodeResponse): object => (isHttp2(res) ? res.stream : socketOf(res)) ?? res;

/** `holder` must be a function of its own. It has its say until the one that this gives is called. */
export function holdOpen(res: NodeResponse, holder: Holder): () => void {
  const carrier = carrierOf(res);
  let hold = holds.get(carrier);
  if (!hold) {
    // A request that a test tool or a serverless adapter made has no real one.
    const { push, end, destroy } = carrier as Partial<Socket>;
    const isSocket = !isHttp2(res) && push && end && destroy;
    holds.set(carrier, (hold = new Hold(isSocket ? (carrier as Socket) : undefined)));
  }
  return hold.join(holder);
}

/** For `res.destroy`, after which nothing can be written, even if the socket is still open. */
export function closeUnlessHeld(res: NodeResponse, close: () => void): void {
  if (!holds.get(carrierOf(res))?.putsOffBriefly(close)) close();
}
