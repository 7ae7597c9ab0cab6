// The shells of Windows leave * and ? to the program.
import fs from 'node:fs';
import { basename } from 'node:path';
import { STDIO } from '../arguments/command.js';

/** As on Windows: case does not count, and a final `.*` matches a name without a dot too. */
function matcherFor(pattern: string): RegExp {
  const source = pattern
    .replace(/[$()+.[\\\]^{|}]/g, '\\$&')
    .replaceAll('?', '.')
    .replace(/\*+/g, '.*')
    .replace(/\\\.\.\*$/, '(\\..*)?');
  return new RegExp(`^${source}$`, 'isu');
}

/** The names that match wildcards in the last part of `path`. With none it stays, to be reported. */
export function expandWildcards(path: string): string[] {
  const pattern = basename(path);
  if (!/[*?]/.test(pattern)) return [path];
  const folder = path.slice(0, path.lastIndexOf(pattern));
  const matcher = matcherFor(pattern);
  try {
    const names = fs.readdirSync(folder || '.').filter((name) => matcher.test(name));
    const paths = names
      .sort()
      .map((name) => (folder + name === STDIO ? `./${name}` : folder + name));
    return paths.length > 0 ? paths : [path];
  } catch {
    return [path];
  }
}
