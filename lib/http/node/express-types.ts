// Express's types where they are installed, so that a filter written for `compression` compiles.
// The directive below is a doc comment because no other kind reaches the declarations.
/* eslint-disable @typescript-eslint/ban-ts-comment */
/** @ts-ignore */
import type { Request, Response } from 'express';
import type { NodeRequest, NodeResponse } from './messages.js';

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- how Express's types are extended
  namespace Express {
    interface Response {
      /** Sends all that has been written so far. Added by `compression()`. */
      flush(): void;
    }
  }
}

/** A type that could not be imported is `any`. */
type IfInstalled<T, Otherwise> = [unknown] extends [T] ? Otherwise : T;

export type UsualRequest = IfInstalled<Request, NodeRequest>;
export type UsualResponse = IfInstalled<Response, NodeResponse>;
