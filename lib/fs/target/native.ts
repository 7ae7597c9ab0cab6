// What node:fs and `process` cannot do. These come from binding/targets.cc.
import { addon } from '../../engine/addon.js';

type Path = string | Buffer;
type Time = [seconds: number, nanoseconds: number];

interface TargetCalls {
  /** Follows no link, and passes over a refusal. */
  setTimes(path: Path, ...times: [...accessed: Time, ...modified: Time]): void;
  /** Has the file removed when this thread or the process ends, unless it is forgotten first. */
  addUnfinished(path: Path): void;
  forgetUnfinished(path: Path): void;
  /** As in src/io/lock.h. */
  tryLock(fd: number): boolean;
  unlock(fd: number): void;
  /** Undefined where that cannot be known. Ask before anything listens for SIGHUP. */
  startedIgnoringHangup(): boolean | undefined;
}

/** The addon's calls for targets. Give them paths from `systemPath`. */
export const native = addon as typeof addon & TargetCalls;
