import { constants, createGunzip, createGzip, type Gunzip, type Gzip } from 'node:zlib';
import { KiB } from '../../engine/memory/scratch.js';
import { codeOf } from '../../errors.js';
import { ignore } from '../../fs/calls.js';
import { labelOf, piecesOf } from '../inputs/source.js';
import { CommandError } from '../process/failure.js';
import { interruption } from '../process/signals.js';
import { writerFor, type Codec, type Sink } from './codec.js';

const chunkSize = 256 * KiB;
/** The output of one step is held at once, and can be a thousand times this. */
const STEP_SIZE = 64 * KiB;
/** A step that only ends a block may take no input, but two in a row mean that zlib is done. */
const MAX_IDLE_STEPS = 2;

/** Runs a zlib stream step by step. As a stream, it would drop the output that it holds on an error. */
class Stepper {
  #output: Buffer[] = [];
  #held = 0;
  #fail: (error: Error) => void = () => {};

  constructor(readonly stream: Gzip | Gunzip) {
    stream.on('error', (error) => this.#fail(error));
    stream.push = (chunk: Buffer | null) => {
      if (chunk) this.#held += chunk.length;
      if (chunk) this.#output.push(chunk);
      return true;
    };
  }

  /** The bytes of input that zlib has taken. */
  get consumed(): number {
    return this.stream.bytesWritten;
  }

  get isFull(): boolean {
    return this.#held >= chunkSize;
  }

  /** Offers `input`, of which zlib may take only a part. Without it, ends the input. */
  step(input?: Buffer): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#fail = reject;
      const done = (error?: Error | null) => (error ? reject(error) : resolve());
      if (input) this.stream.write(input, done);
      else this.stream.flush(constants.Z_FINISH, done);
    });
  }

  takeOutput(): Buffer {
    this.#held = 0;
    return Buffer.concat(this.#output.splice(0));
  }
}

function through(create: (sink: Sink) => Gzip | Gunzip, level?: number): Codec {
  return async (source, sink, watch) => {
    const name = labelOf(source.path);
    const write = writerFor(sink);
    const zlib = new Stepper(create(sink));
    let produced = 0;
    let writing: Promise<void> | undefined; // one write overlaps the next step
    async function drain(): Promise<void> {
      await writing;
      interruption.throwIfAborted();
      const bytes = zlib.takeOutput();
      if (bytes.length > 0) writing = write(bytes);
      writing?.catch(ignore);
      produced += bytes.length;
      watch?.({ consumed: zlib.consumed, produced, level });
    }
    async function feed(piece: Buffer): Promise<void> {
      const start = zlib.consumed;
      for (let at = 0, idle = 0; at < piece.length; at = zlib.consumed - start) {
        if (idle > MAX_IDLE_STEPS) {
          await drain(); // at a zero byte after a member, gunzip stops as if that were all
          throw new CommandError(`${name}: what follows at offset ${start + at} is not gzip data`);
        }
        await zlib.step(piece.subarray(at, at + STEP_SIZE));
        idle = zlib.consumed === start + at ? idle + 1 : 0;
        if (zlib.isFull) await drain();
      }
      await drain();
    }
    try {
      for await (const piece of piecesOf(source)) await feed(piece);
      await zlib.step();
      await drain();
      return { bytesRead: zlib.consumed, bytesWritten: produced };
    } catch (error) {
      if (!codeOf(error)?.startsWith('Z_')) throw error;
      await drain();
      throw new CommandError(`${name}: the gzip data is damaged (${(error as Error).message})`);
    } finally {
      zlib.stream.destroy();
      await writing;
    }
  };
}

/** Writes gzip at the level nearest to `wanted`. */
export function gzip(wanted: number): Codec {
  const level = Math.min(Math.max(wanted || 3, 1), 9);
  return through(() => createGzip({ level, chunkSize }), level);
}

/**
 * Reads gzip, of one member or several. Node loses the output of a step that fails, so where output
 * outlasts a failure, each step stops at the end of a block.
 */
export const gunzip: Codec = through((sink) => {
  const isKept = typeof sink === 'function' || sink?.isAtomic === false;
  return createGunzip({ chunkSize, flush: isKept ? constants.Z_BLOCK : constants.Z_NO_FLUSH });
});
