// Hands tasks to the addon's threads, and calls back when they are done.
import { types } from 'node:util';
import { memoryError } from '../../errors.js';
import { addon, type Ticket } from '../addon.js';
import { memoryBudget } from '../memory/budget.js';
import { cores } from '../cores.js';

/**
 * A ticket is a place in `callbacks`, from 1. Not a Map: as one churns, V8 chains its old tables to the
 * new, which keeps every finished call alive until a full collection.
 */
interface Ledger {
  callbacks: ((() => void) | undefined)[];
  free: Ticket[];
}

// Kept on the addon, which outlives this module when a test runner or a hot reloader loads it again.
const ledger: Ledger = ((addon as { ledger?: Ledger }).ledger ??= {
  callbacks: [undefined],
  free: [],
});
const { callbacks, free } = ledger;
let attached = false;

function redeem(tickets: Ticket[]): void {
  for (const ticket of tickets) {
    const place = Math.abs(ticket);
    const callback = callbacks[place];
    if (!callback) continue;
    callbacks[place] = undefined;
    free.push(place);
    callback();
  }
}

/** Put off until the first native step, to keep loading quick. */
function attach(): void {
  if (attached) return;
  addon.setLimits(cores(), memoryBudget());
  addon.attach(redeem);
  attached = true;
}

/** The addon throws a plain Error only for C++'s own exceptions: no memory, or no thread. */
export function callAddon<T>(call: () => T): T {
  attach();
  try {
    return call();
  } catch (error) {
    const plain = types.isNativeError(error) && error.name === 'Error' && !('code' in error);
    throw plain ? memoryError(error) : error;
  }
}

/** `done` must not throw. If `blocking`, it is called from `waitForSync`, else by the event loop. */
export function submit(blocking: boolean, call: (ticket: Ticket) => void, done: () => void): void {
  const place = free.at(-1) ?? callbacks.length;
  callAddon(() => call(blocking ? -place : place));
  free.pop();
  callbacks[place] = done;
}

export function waitForSync(): void {
  redeem(addon.waitForSync());
}
