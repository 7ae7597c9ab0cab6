import type { FileResult } from '../../../fs/file-job.js';
import { STDIO, type Command } from '../../arguments/command.js';
import type { Watcher } from '../../formats/codec.js';
import { statOf } from '../../inputs/status.js';
import { labelOf } from '../../inputs/source.js';
import { targetLabel } from '../../outputs/target.js';
import { isTerminal } from '../../process/stdio.js';
import { ProgressBar } from '../../reporting/progress-bar.js';
import type { Report } from '../../reporting/report.js';
import { humanSize } from '../../reporting/text.js';

function totalSize(inputs: readonly string[], streamSize: number | undefined): number | undefined {
  let total = 0;
  for (const path of inputs) {
    const stats = path === STDIO ? undefined : statOf(path);
    const isStream = path === STDIO || (stats && !stats.isFile() && !stats.isDirectory());
    total += isStream ? (streamSize ?? NaN) : (stats?.size ?? 0);
  }
  return total || undefined;
}

const percent = ({ bytesRead, bytesWritten }: FileResult) =>
  bytesRead > 0 ? `${((100 * bytesWritten) / bytesRead).toFixed(2).padStart(6)}%` : '';
const sizes = ({ bytesRead, bytesWritten }: FileResult) =>
  `${humanSize(bytesRead, 6)} => ${humanSize(bytesWritten, 6)}`;

/** The progress bar while files are coded, and the lines that sum them up, laid out as zstd's. */
export class Tally {
  readonly #total = { bytesRead: 0, bytesWritten: 0 };
  #files = 0;
  readonly #bar: ProgressBar | undefined;
  /** The verbosity from which results are shown. A filter keeps quiet. */
  readonly #level: number;

  constructor(
    readonly command: Command,
    readonly inputs: readonly string[],
    readonly report: Report,
    isFilter: boolean,
  ) {
    this.#level = command.progress ? -Infinity : isFilter ? 3 : 2;
    if (command.progress ?? (report.verbosity >= this.#level && isTerminal(2))) {
      this.#bar = new ProgressBar(report, inputs.length, totalSize(inputs, command.streamSize));
    }
  }

  /** Runs `code`, which codes `source`, under the progress bar. */
  async watching<T>(source: string, code: (watch: Watcher) => Promise<T>): Promise<T> {
    const bar = this.#bar;
    try {
      return await code(bar && ((advance) => bar.update(source, advance)));
    } finally {
      bar?.finish(source);
    }
  }

  add(source: string, target: string, result: FileResult): void {
    this.#files++;
    this.#total.bytesRead += result.bytesRead;
    this.#total.bytesWritten += result.bytesWritten;
    const level = this.inputs.length > 1 ? 3 : this.#level;
    if (this.report.verbosity < level) return; // wording a line takes as long as opening a file
    const name = labelOf(source).padEnd(20);
    const share = percent(result);
    this.report.say(
      level,
      this.command.mode === 'compress'
        ? `${name} :${share}${share ? '   ' : '  '}(${sizes(result)}, ${targetLabel(target)})`
        : `${name}: ${result.bytesWritten} bytes`,
    );
  }

  close(): void {
    this.#bar?.close();
    if (this.inputs.length < 2 || this.#files === 0) return;
    const total = this.#total;
    const share = percent(total).trim();
    this.report.say(
      this.#level,
      this.command.mode === 'compress'
        ? `${String(this.#files).padStart(3)} files compressed : ${share && `${share} `}(${sizes(total)})`
        : `${this.#files} files decompressed : ${total.bytesWritten} bytes total`,
    );
  }
}
