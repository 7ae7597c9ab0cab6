export { openArchive } from './archive.js';
export { pack } from './pack.js';
export { unpack } from './unpack.js';

export type { ArchiveOptions, ArchiveReader } from './archive.js';
export type { Entry, EntryType, FolderResult } from './entry.js';
export type { PackOptions } from './packing/pack-job.js';
export type { UnpackSource } from './unpack.js';
export type { UnpackOptions } from './unpacking/unpack-job.js';
