// Written by scripts/shared-enums.mjs. To change it, edit src/base/fault.h and build.

/** Why a step of the engine failed. */
export const enum Fault {
  None,
  NotZstd,
  Corrupt,
  Checksum,
  Dictionary,
  WindowLimit,
  Legacy,
  Memory,
  Parameter,
  Stopped,
  Training,
  Truncated,
  OutputLimit,
  SizeMismatch,
  TooManyFrames,
  Read,
  Write,
  Sync,
}
