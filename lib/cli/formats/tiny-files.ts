// Setting up a file job costs about as much as compressing a tiny file. So a run of many goes the
// way of the library's small calls, which share their hand-overs to the threads.
import fs from 'node:fs';
import { COMPRESS } from '../../buffers/directions.js';
import { callWith, NEW_BUFFER } from '../../buffers/single.js';
import { hasPrefix } from '../../engine/recipe.js';
import { trustedSize } from '../../fs/stats.js';
import type { CompressSettings } from '../../options/compress.js';
import { TINY_FILE, type Codec } from './codec.js';

/** Compresses a tiny file to a new file in memory, and leaves all else to `general`. */
export function batchingTinyFiles(settings: CompressSettings, general: Codec): Codec {
  if (settings.adapt || hasPrefix(settings)) return general;
  return async (source, sink, watch) => {
    const size = source.isFile ? trustedSize(source.stats) : undefined;
    if (size === undefined || size > TINY_FILE || typeof sink !== 'object' || !sink.isAtomic) {
      return general(source, sink, watch);
    }
    // One byte over shows a change of size. The position stays, so `general` can then start afresh.
    const room = Buffer.allocUnsafe(size + 1);
    if (fs.readSync(source.fd, room, 0, room.length, 0) !== size)
      return general(source, sink, watch);

    const frame = await callWith(COMPRESS, NEW_BUFFER, room.subarray(0, size), settings);
    for (let at = 0; at < frame.length;) at += fs.writeSync(sink.fd, frame, at);
    watch?.({ consumed: size, produced: frame.length, level: settings.level });
    return { bytesRead: size, bytesWritten: frame.length };
  };
}
