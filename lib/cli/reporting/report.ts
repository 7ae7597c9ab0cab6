import { writeSync } from 'node:fs';
import { codeOf } from '../../errors.js';
import { CommandError, Exit, explain } from '../process/failure.js';
import { isTerminal } from '../process/stdio.js';
import { stopOnClosedPipe, interruption } from '../process/signals.js';
import { printable } from './text.js';

/** Not through `process.stdout`, which queues what a pipe does not take, and loses it on exit. */
function writeText(fd: number, text: string): void {
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length;) {
    try {
      at += writeSync(fd, bytes, at);
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
}

/** Writes a result to standard output. Any name in `text` must have been made printable. */
export function print(text: string): void {
  try {
    writeText(1, text);
  } catch (error) {
    stopOnClosedPipe(error);
    throw new CommandError(`stdout: ${explain(error)}`, Exit.Write);
  }
}

/** All that goes to standard error, and the exit code that it adds up to. */
export class Report {
  verbosity = 2;
  exitCode = Exit.Success;
  #statusWidth = 0;
  #asking = false;
  #lastQuestion: Promise<unknown> = Promise.resolve();

  /** Prints a line if the verbosity is at least `level`. */
  say(level: number, line: string): void {
    if (this.verbosity < level) return;
    this.status('');
    this.#write(`${printable(line)}\n`);
  }

  warn(message: string): void {
    this.say(2, `zstd-mt: warning: ${message}`);
  }

  fail(error: unknown): void {
    if (interruption.aborted) return; // what fails now was told to stop
    const code = error instanceof CommandError ? error.exitCode : Exit.Failure;
    if (code > this.exitCode) this.exitCode = code;
    this.say(1, `zstd-mt: ${explain(error)}`);
  }

  /** Shows a line that the next one replaces. An empty one clears it. */
  status(line: string): void {
    if (this.#asking || (!line && this.#statusWidth === 0)) return;
    this.#write(`\r${line.padEnd(this.#statusWidth)}${line ? '' : '\r'}`);
    this.#statusWidth = line.length;
  }

  /** Asks, one question at a time. With no one at a terminal to answer, the answer is no. */
  async confirm(question: string): Promise<boolean> {
    if (this.verbosity < 2 || !isTerminal(0) || !isTerminal(2)) return false;
    const answer = this.#lastQuestion.then(() => this.#ask(question));
    this.#lastQuestion = answer;
    return answer;
  }

  async #ask(question: string): Promise<boolean> {
    if (interruption.aborted || process.stdin.readableEnded) return false;
    this.status('');
    this.#asking = true;
    this.#write(`zstd-mt: ${printable(question)} (y/n) `);
    const readline = process.getBuiltinModule('node:readline');
    const lines = readline.createInterface({ input: process.stdin, signal: interruption });
    try {
      for await (const line of lines) return /^y/i.test(line);
      return false;
    } finally {
      lines.close();
      this.#asking = false;
    }
  }

  #write(text: string): void {
    try {
      writeText(2, text);
    } catch {
      // There is nowhere left to say so, and the work itself is unharmed.
    }
  }
}
