import { createHash } from 'node:crypto';
import { KiB, MiB } from '../../engine/memory/scratch.js';
import { codeOf } from '../../errors.js';
import { trainDictionary } from '../../training.js';
import { STDIO, workersOf, type Command } from '../arguments/command.js';
import { writerFor } from '../formats/codec.js';
import { statOf } from '../inputs/status.js';
import { cut, loadFiles } from '../inputs/samples.js';
import { claimTarget, refuseTerminals, targetLabel, writeTarget } from '../outputs/target.js';
import { CommandError, Exit, explain } from '../process/failure.js';
import type { Report } from '../reporting/report.js';

/** A dictionary helps only the start of a file. */
const MAX_SAMPLE = 128 * KiB;
const MAX_TOTAL = 2000 * MiB;
/** Under this, zstd has an exit code of its own. */
const FEWEST_SAMPLES = 5;

/** The last samples judge the dictionary, and a limit drops them, so they must be like the first. */
function shuffled(paths: readonly string[]): string[] {
  const rank = (i: number) => createHash('sha256').update(String(i)).digest().readUInt32LE();
  const ranked = paths.map((path, i) => ({ path, rank: rank(i) }));
  return ranked.sort((a, b) => a.rank - b.rank).map(({ path }) => path);
}

/** `--train` and its variants. */
export async function train(command: Command, inputs: string[], report: Report): Promise<void> {
  const { output = 'dictionary', blockSize, memory, level } = command;
  refuseTerminals(command, false, output === STDIO);
  const sources = inputs.map((path) => statOf(path));
  const target = await claimTarget(output, sources, command.force, report);

  let [count, size] = [0, 0];
  async function* samples() {
    const total = Math.min(memory || MAX_TOTAL, MAX_TOTAL);
    const limits = { each: blockSize ? undefined : MAX_SAMPLE, total };
    for await (const bytes of loadFiles(shuffled(inputs), limits, report)) {
      const pieces = cut(bytes, blockSize);
      count += pieces.length;
      size += bytes.length;
      yield* pieces;
    }
  }

  const options = { ...command.training, level, workers: workersOf(command) };
  const { bytes, id } = await trainDictionary(samples(), options).catch((error: unknown) => {
    if (codeOf(error) !== 'ZSTD_TRAINING') throw error;
    const exitCode = count < FEWEST_SAMPLES ? Exit.TooFewSamples : Exit.Failure;
    const cure = 'Each file is one sample, unless -B# cuts it into several.';
    throw new CommandError(`${explain(error)} ${cure}`, exitCode);
  });
  if (size < 10 * bytes.length) {
    report.warn('The samples are small for this dictionary: about 100 times its size does best');
  }
  await writeTarget(target, {}, (sink) => writerFor(sink)(bytes));
  const what = `a dictionary of ${bytes.length} bytes with ID ${id}`;
  report.say(2, `Saved ${what}, from ${count} samples, to ${targetLabel(output)}`);
}
