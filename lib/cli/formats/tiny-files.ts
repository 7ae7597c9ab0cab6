// Setting up a file job costs about as much as compressing a tiny file. So a run of many goes the
// way of the library's small calls, which share their hand-overs to the threads.
import fs from 'node:fs';
import { COMPRESS } from '../../buffers/directions.js';
import { callWith, NEW_BUFFER } from '../../buffers/single.js';
import { hasPrefix } from '../../engine/recipe.js';
import type { CompressSettings } from '../../options/compress.js';
import { readIfSmall, TINY_FILE, type Codec } from './codec.js';

/** Compresses a tiny file to a new file in memory, and leaves all else to `general`. */
export function batchingTinyFiles(settings: CompressSettings, general: Codec): Codec {
  if (settings.adapt || hasPrefix(settings)) return general;
  return async (source, sink, watch) => {
    if (typeof sink !== 'object' || !sink.isAtomic) return general(source, sink, watch);
    const content = readIfSmall(source, TINY_FILE);
    if (!content) return general(source, sink, watch);

    const frame = await callWith(COMPRESS, NEW_BUFFER, content, settings);
    for (let at = 0; at < frame.length;) at += fs.writeSync(sink.fd, frame, at);
    watch?.({ consumed: content.length, produced: frame.length, level: settings.level });
    return { bytesRead: content.length, bytesWritten: frame.length };
  };
}
