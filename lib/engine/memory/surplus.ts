// Gives back the part of the pools that a burst has left behind, even if the library stays in use.
import { addon } from '../addon.js';
import { after } from '../loop/timers.js';
import { shedScratch } from './scratch.js';

const PERIOD_MS = 200;

let looksLeft = 0;

function look(): void {
  try {
    addon.shed(shedScratch());
  } catch {
    // No thread could be started for it. The slabs stay until the library is idle.
  }
  if (--looksLeft > 0) after(PERIOD_MS, look, { keepAlive: false });
}

/** Memory has just gone to the pools. What then stays unused for a whole period is freed. */
export function shedSurplus(): void {
  if (looksLeft === 0) after(PERIOD_MS, look, { keepAlive: false });
  looksLeft = 2;
}
