// Gives warm memory back once the library has gone unused for a while.
import { addon } from '../addon.js';
import { after } from '../loop/timers.js';

const IDLE_MS = 2000;

const releases: (() => void)[] = [];
let armed = false;
let used = false;

function arm(): void {
  used = false;
  armed = true;
  after(IDLE_MS, check, { keepAlive: false });
}

function check(): void {
  armed = false;
  if (used) return arm();
  for (const release of releases) release();
  try {
    addon.trim();
  } catch {
    // No thread could be started for it. The contexts stay warm until the next pause.
  }
}

export function onIdle(release: () => void): void {
  releases.push(release);
}

const collected = new FinalizationRegistry<undefined>(() => noteUse());

/** For an object whose memory goes to the pools when it is collected. Gives the function that undoes this. */
export function noteWhenCollected(object: object): () => void {
  collected.register(object, undefined, object);
  return () => void collected.unregister(object);
}

export function noteUse(): void {
  if (armed) used = true;
  else arm();
}
