import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip, type Gunzip, type Gzip } from 'node:zlib';
import { unlessAborted } from '../engine/abort.js';
import { codeOf } from '../errors.js';
import { writerFor, type Codec } from './codec.js';
import { CommandError } from './failure.js';
import { interruption } from './signals.js';
import { labelOf, piecesOf } from './source.js';

const chunkSize = 256 * 1024;

function through(create: () => Gzip | Gunzip, level?: number): Codec {
  return async (source, sink, watch) => {
    const write = writerFor(sink);
    let [consumed, produced] = [0, 0];
    const stream = create();
    // Not a stage of the pipeline, which after a failure would wait for a pipe's next read.
    async function feed() {
      for await (const piece of piecesOf(source)) {
        consumed += piece.length;
        if (stream.destroyed) return;
        await new Promise((resolve) => stream.write(piece, resolve));
      }
      stream.end();
    }
    async function drain(pieces: AsyncIterable<Buffer>) {
      for await (const piece of pieces) {
        await write(piece);
        produced += piece.length;
        watch?.({ consumed, produced, level });
      }
    }
    feed().catch((error: Error) => stream.destroy(error));
    try {
      await unlessAborted(pipeline(stream, drain), interruption);
    } catch (error) {
      if (!codeOf(error)?.startsWith('Z_')) throw error;
      const why = (error as Error).message;
      throw new CommandError(`${labelOf(source.path)}: the gzip data is damaged (${why})`);
    }
    // At a zero byte after a member, gunzip ends as if that were all.
    if (stream.bytesWritten < consumed) {
      const where = `offset ${stream.bytesWritten}`;
      throw new CommandError(`${labelOf(source.path)}: what follows at ${where} is not gzip data`);
    }
    return { bytesRead: consumed, bytesWritten: produced };
  };
}

/** Writes gzip at the level nearest to `wanted`. */
export function gzip(wanted: number): Codec {
  const level = Math.min(Math.max(wanted || 3, 1), 9);
  return through(() => createGzip({ level, chunkSize }), level);
}

/** Reads gzip, of one member or several. */
export const gunzip: Codec = through(() => createGunzip({ chunkSize }));
