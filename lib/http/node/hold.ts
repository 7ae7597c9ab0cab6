// When a client closes its side, node:http closes ours and destroys the request with all that is unread.
// By then a handler has read a plain body and sent a plain reply, but ours may still be in a coder.
import { isHttp2, socketOf, type NodeResponse } from './messages.js';

interface Socket {
  push(...args: unknown[]): boolean;
  destroy(error?: NodeJS.ErrnoException, ...rest: unknown[]): unknown;
}

/** Keeps the news of its peer's closing from one socket, for as long as any request needs. */
class Hold {
  readonly #news: (() => void)[] = [];
  #holders = 0;

  constructor(socket: Socket) {
    const [push, destroy] = [socket.push.bind(socket), socket.destroy.bind(socket)];
    socket.push = (...args) => {
      if (args[0] !== null || this.#holders === 0) return push(...args);
      this.#news.push(() => push(null));
      return false;
    };
    socket.destroy = (error, ...rest) => {
      if (error?.syscall !== 'read' || this.#holders === 0) return destroy(error, ...rest);
      this.#news.push(() => destroy(error, ...rest));
      return socket;
    };
  }

  join(): () => void {
    let isHeld = true;
    this.#holders++;
    return () => {
      if (isHeld && --this.#holders === 0) for (const tell of this.#news.splice(0)) tell();
      isHeld = false;
    };
  }
}

const holds = new WeakMap<Socket, Hold>();

/** Until the function that this gives is called, Node does not hear that the client has closed. */
export function holdOpen(res: NodeResponse): () => void {
  const socket = isHttp2(res) ? undefined : (socketOf(res) as Partial<Socket> | undefined);
  // A request that a test tool or a serverless adapter made has no real one.
  if (!socket?.push || !socket.destroy) return () => {};
  let hold = holds.get(socket as Socket);
  if (!hold) holds.set(socket as Socket, (hold = new Hold(socket as Socket)));
  return hold.join();
}
