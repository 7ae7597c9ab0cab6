import { execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';

/**
 * Installs the locked packages of `folder`, unless that was done before, and gives the
 * node_modules that holds them. For large binaries that most checkouts never need.
 *
 * Each caller installs in a place of its own and renames it, so callers may race, and an
 * interrupted install is never taken for a whole one.
 */
export function installOnce(folder) {
  const lock = fs.readFileSync(path.join(folder, 'package-lock.json'));
  const store = path.join(folder, 'node_modules');
  const place = path.join(store, createHash('sha256').update(lock).digest('hex').slice(0, 16));
  const target = path.join(place, 'node_modules');
  if (fs.existsSync(target)) return target;

  fs.mkdirSync(store, { recursive: true });
  const scratch = fs.mkdtempSync(path.join(store, '.installing-'));
  try {
    for (const name of ['package.json', 'package-lock.json']) {
      fs.copyFileSync(path.join(folder, name), path.join(scratch, name));
    }
    // --force admits a package for another processor.
    execSync('npm ci --prefix . --force --ignore-scripts --no-bin-links --loglevel=error', {
      cwd: scratch,
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    fs.renameSync(scratch, place);
  } catch (error) {
    if (!fs.existsSync(target)) throw error;
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
  return target;
}
