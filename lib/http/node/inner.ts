// The response beneath ours: Node's own methods, or those of middleware that came earlier.
import { endWritesHead, hasHeadBeyondAscii, type NodeResponse } from './messages.js';

type Method = (this: unknown, ...args: unknown[]) => unknown;
export type MethodName = 'writeHead' | 'flushHeaders' | 'write' | 'end' | 'destroy';
export type Methods = Record<MethodName, Method> & { flush?: Method };

export class Inner {
  readonly res: NodeResponse;
  readonly methods: Methods;
  /** One of them is running. It may call another by way of `res`, which must then go straight through. */
  isRunning = false;

  constructor(res: NodeResponse) {
    const { writeHead, flushHeaders, write, end, destroy, flush } = res as unknown as Methods;
    this.res = res;
    this.methods = { writeHead, flushHeaders, write, end, destroy, flush };
  }

  call(name: MethodName, ...args: unknown[]): unknown {
    const { isRunning } = this;
    this.isRunning = true;
    try {
      return this.methods[name].apply(this.res, args);
    } finally {
      this.isRunning = isRunning;
    }
  }

  /** For a call that comes later than the handler's, when nobody is there to catch. */
  attempt(name: MethodName, ...args: unknown[]): unknown {
    return this.guarded(() => this.call(name, ...args));
  }

  guarded(work: () => unknown): unknown {
    try {
      return work();
    } catch (error) {
      this.call('destroy', error);
      return false;
    }
  }

  /** Has the head written as it would be without us. If that is `byEnd`, it is left to `end`. */
  passHead(status: number, byEnd: boolean): void {
    const { res } = this;
    if (!byEnd || !endWritesHead(res)) return void this.call('writeHead', status);
    // Later middleware has seen the head, and must not be called for it again.
    Object.assign(res, { statusCode: status, writeHead: this.methods.writeHead });
  }

  flushHead(isHead: boolean): void {
    const { res } = this;
    const hasBody = !isHead && ![204, 304].includes(res.statusCode);
    if (hasBody && hasHeadBeyondAscii(res)) this.call('write', Buffer.alloc(0));
    this.call('flushHeaders');
  }

  /** As Node's own `end` does. Ours is called long before that one. */
  uncork(): void {
    const res = this.res as { writableCorked: number; uncork(): void };
    for (let corks = res.writableCorked; corks > 0; corks--) res.uncork();
  }
}
