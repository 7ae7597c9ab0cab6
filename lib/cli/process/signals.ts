// How the process ends when it is told to. Signals are caught only while there is something to undo.
import { after } from '../../engine/loop/timers.js';
import { codeOf } from '../../errors.js';
import { native } from '../../fs/target/native.js';
import { Exit } from './failure.js';
import { isTerminal, statOfStdio } from './stdio.js';

const signals = new Set<NodeJS.Signals>(['SIGINT', 'SIGTERM', 'SIGHUP']);
/** Windows says EOF. */
const READER_GONE = ['EPIPE', 'ECONNRESET', 'EOF'];

const controller = new AbortController();
let guards = 0;
let listening = false;

/** Aborted by a signal that comes during `guarded` work, and by a closed pipe. */
export const interruption: AbortSignal = controller.signal;

function listen(on: boolean): void {
  if (on === listening) return;
  listening = on;
  for (const signal of signals) process[on ? 'on' : 'off'](signal, interrupt);
}

function interrupt(signal: NodeJS.Signals): void {
  listen(false); // a second one ends the process at once
  controller.abort(signal);
}

/** nohup sends both outputs away from the terminal, and a shell that runs it names it in `$_`. */
function looksLikeNohup(): boolean {
  if (isTerminal(1) || isTerminal(2)) return false;
  const messages = statOfStdio(2);
  if (messages?.isFile() || messages?.isCharacterDevice()) return true;
  return /(^|\/)nohup$/.test(process.env._ ?? '');
}

/** Node undoes what nohup did, so this does it again. Call it before any `guarded` work. */
export function honourNohup(): void {
  if (!(native.startedIgnoringHangup() ?? looksLikeNohup())) return;
  signals.delete('SIGHUP');
  process.on('SIGHUP', () => undefined);
}

/** Runs `work`, which on `interruption` must stop soon and clean up. */
export async function guarded<T>(work: () => Promise<T>): Promise<T> {
  guards++;
  listen(!interruption.aborted);
  try {
    return await work();
  } finally {
    // Not at once: a signal that has been caught but not yet delivered would be lost.
    if (--guards === 0) after(50, () => listen(listening && guards > 0), { keepAlive: false });
  }
}

function dieOf(signal: NodeJS.Signals): never {
  if (process.platform !== 'win32') {
    // Removing the last listener restores the default action, even where Node had it ignored.
    process.on(signal, interrupt).removeAllListeners(signal).kill(process.pid, signal);
  }
  process.exit(Exit.Failure);
}

/** For when all is cleaned up. zstd exits with 2 on Ctrl-C, and dies of any other signal. */
export function endIfInterrupted(): void {
  if (!interruption.aborted) return;
  const signal = interruption.reason as NodeJS.Signals;
  if (signal === 'SIGINT') process.exit(Exit.Interrupted);
  if (signal === 'SIGPIPE' && process.platform === 'win32') process.exit(Exit.Success);
  dieOf(signal);
}

/** If the reader of the output has gone, stops all work, to end as any filter does: without a word. */
export function stopOnClosedPipe(error: unknown): void {
  if (READER_GONE.includes(codeOf(error) ?? '')) controller.abort('SIGPIPE');
}
