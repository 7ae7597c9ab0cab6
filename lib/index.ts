export {
  compress,
  compressInto,
  compressIntoSync,
  compressMany,
  compressManySync,
  compressSync,
  decompress,
  decompressInto,
  decompressIntoSync,
  decompressMany,
  decompressManySync,
  decompressSync,
} from './buffers/index.js';
export { Dictionary } from './options/dictionary.js';
export { ZstdError } from './errors.js';
export { compressFile, decompressFile, salvageFile } from './files/whole-files.js';
export { open } from './files/zstd-file.js';
export { frameInfo, listFrames, skippableFrame } from './inspect/frames.js';
export {
  compressBound,
  estimateMemory,
  parameterBounds,
  parametersForLevel,
  zstdVersion,
} from './inspect/parameters.js';
export { Compressor } from './messages/compressor.js';
export { Decompressor } from './messages/decompressor.js';
export { openSeekable } from './seekable/reader.js';
export { createCompressStream } from './streams/compress-stream.js';
export { createDecompressStream } from './streams/decompress-stream.js';
export { ZstdCompressionStream, ZstdDecompressionStream } from './streams/web.js';
export { finalizeDictionary, trainDictionary } from './training.js';
export { deserialize, serialize } from './values.js';

export type { DictionaryOptions } from './options/dictionary.js';
export type { ZstdErrorCode } from './errors.js';
export type { LinesOptions } from './files/lines/splitter.js';
export type { FileResult } from './fs/file-job.js';
export type { Gap, SalvageResult } from './files/salvage/index.js';
export type {
  CompressFileOptions,
  DecompressFileOptions,
  SalvageFileOptions,
} from './files/whole-files.js';
export type { WriteFileOptions, ZstdFile } from './files/zstd-file.js';
export type { FrameInfo } from './format/header.js';
export type { BinaryInput, Input } from './input.js';
export type { ListedFrame } from './inspect/frames.js';
export type { CompressMode } from './messages/message-writer.js';
export type { CompressOptions } from './options/compress.js';
export type { DecompressOptions } from './options/decompress.js';
export type { CompressParams, DecompressParams } from './options/parameters.js';
export type { DecompressProgress, Progress } from './progress.js';
export type { SeekableOptions, SeekableReader } from './seekable/reader.js';
export type { RangeSource } from './seekable/source.js';
export type { CompressStream, CompressStreamOptions } from './streams/compress-stream.js';
export type { DecompressStream, DecompressStreamOptions } from './streams/decompress-stream.js';
export type { FinalizeOptions, TrainOptions } from './training.js';
