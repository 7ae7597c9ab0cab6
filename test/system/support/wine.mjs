import fs from 'node:fs';
import { attempt, succeed } from './installs.mjs';

// Node under wine cannot use a Unix pipe, so its output goes through files.
const THROUGH_FILES = `
  out=$(mktemp) err=$(mktemp)
  wine "$@" < /dev/null > "$out" 2> "$err"; code=$?
  cat "$out"; cat "$err" >&2; rm "$out" "$err"; exit $code`;

/** A Windows 10 of its own in the folder `prefix`. */
export function wineIn(prefix) {
  // Without Mono and Gecko, which wine would offer to download.
  const env = { WINEPREFIX: prefix, WINEDLLOVERRIDES: 'mscoree=;mshtml=', WINEDEBUG: '-all' };
  const command = (program) => ['sh', '-c', THROUGH_FILES, 'sh', program];
  return {
    env,
    /** The start of a command line that runs `program`. Run it with `env`. */
    command,
    async start() {
      fs.mkdirSync(prefix);
      // Starting the server takes seconds, so it stays for a minute after each program.
      await succeed(prefix, ['sh', '-c', 'wineserver -p60 > /dev/null 2>&1'], env);
      await succeed(prefix, [...command('wineboot'), '-i'], env);
      await succeed(prefix, [...command('winecfg'), '-v', 'win10'], env);
    },
    stop: () => attempt('/', ['sh', '-c', 'wineserver -k; wineserver -w'], env),
  };
}
