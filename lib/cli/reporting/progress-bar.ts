import { after, now } from '../../engine/loop/timers.js';
import { isTerminal } from '../process/stdio.js';
import type { Report } from './report.js';
import { humanSize } from './text.js';

const INTERVAL_MS = 150;
const BAR_WIDTH = 16;

/** How far one file has come. */
export interface Advance {
  consumed: number;
  produced: number;
  level?: number;
  /** The size of its input, which for a folder is found only on the way. */
  total?: number;
}

/** The state of a whole run. */
export interface Standing extends Advance {
  /** The size of all the input, if known. */
  total: number | undefined;
  seconds: number;
  filesDone: number;
  files: number;
}

function clock(seconds: number): string {
  const whole = Math.ceil(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const two = (part: number) => String(part).padStart(2, '0');
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

/** The line to show, shorter than `columns`: one that wraps could not be redrawn. */
export function progressLine(standing: Standing, columns: number): string {
  const { consumed, produced, total, seconds, level, files, filesDone } = standing;
  const speed = seconds > 0 ? consumed / seconds : 0;
  const share = total ? Math.min(consumed / total, 1) : undefined;
  const ratio = Math.max(consumed, produced) / Math.min(consumed, produced);
  const figures = [
    share === undefined ? humanSize(consumed) : `${Math.floor(100 * share)}%`,
    files > 1 && `${filesDone}/${files} files`,
    `${humanSize(Math.round(speed))}/s`,
    Number.isFinite(ratio) && `ratio ${ratio.toFixed(2)}`,
    level !== undefined && `level ${level}`,
    share && `${clock(seconds / share - seconds)} left`,
  ];
  const line = figures.filter(Boolean).join('  ');
  const width = Math.min(BAR_WIDTH, columns - line.length - 4);
  if (share === undefined || width < 4) return line.slice(0, columns - 1);
  return `[${'='.repeat(Math.round(share * width)).padEnd(width)}] ${line}`;
}

/** One bar for all the files of a run. */
export class ProgressBar {
  readonly #start = now();
  readonly #running = new Map<string, Advance>();
  readonly #past = { consumed: 0, produced: 0, filesDone: 0 };
  #cancelDraw = this.#drawLater();
  #level: number | undefined;

  constructor(
    readonly report: Report,
    readonly files: number,
    readonly total: number | undefined,
  ) {}

  update(file: string, advance: Advance): void {
    this.#running.set(file, advance);
    this.#level = advance.level;
  }

  finish(file: string): void {
    this.#past.consumed += this.#running.get(file)?.consumed ?? 0;
    this.#past.produced += this.#running.get(file)?.produced ?? 0;
    this.#past.filesDone++;
    this.#running.delete(file);
  }

  close(): void {
    this.#cancelDraw();
    this.report.status('');
  }

  #drawLater(): () => void {
    return after(INTERVAL_MS, () => this.#draw(), { keepAlive: false });
  }

  #draw(): void {
    this.#cancelDraw = this.#drawLater();
    const { files, total } = this;
    const seconds = (now() - this.#start) / 1000;
    const standing = { ...this.#past, files, total, seconds, level: this.#level };
    for (const { consumed, produced, total } of this.#running.values()) {
      if (files === 1) standing.total ??= total;
      standing.consumed += consumed;
      standing.produced += produced;
    }
    const columns = (isTerminal(2) && process.stderr.columns) || 80;
    this.report.status(progressLine(standing, columns));
  }
}
