// Large programs that most checkouts never need are installed when they are first used.
import { execFileSync, execSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';

const ERRORS_ONLY = ['ignore', 'ignore', 'inherit'];

/**
 * Has `install` fill an empty folder, unless that was done for `key` before, and gives the folder.
 *
 * Each caller installs in a place of its own and renames it, so callers may race, and an
 * interrupted install is never taken for a whole one.
 */
function once(folder, key, install) {
  const store = path.join(folder, 'node_modules');
  const place = path.join(store, createHash('sha256').update(key).digest('hex').slice(0, 16));
  if (fs.existsSync(place)) return place;

  fs.mkdirSync(store, { recursive: true });
  const scratch = fs.mkdtempSync(path.join(store, '.installing-'));
  try {
    install(scratch);
    fs.renameSync(scratch, place);
  } catch (error) {
    if (!fs.existsSync(place)) throw error;
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
  return place;
}

/** Installs the locked npm packages of `folder`, and gives the node_modules that holds them. */
export function installOnce(folder) {
  const lock = fs.readFileSync(path.join(folder, 'package-lock.json'));
  const place = once(folder, lock, (scratch) => {
    for (const name of ['package.json', 'package-lock.json']) {
      fs.copyFileSync(path.join(folder, name), path.join(scratch, name));
    }
    // --force admits a package for another processor.
    execSync('npm ci --prefix . --force --ignore-scripts --no-bin-links --loglevel=error', {
      cwd: scratch,
      stdio: ERRORS_ONLY,
    });
  });
  return path.join(place, 'node_modules');
}

/** Installs conda-forge's build of `spec` for `platform` under `folder`, and gives its prefix. */
export function installCondaOnce(folder, spec, platform) {
  const place = once(folder, `${spec} ${platform}`, (scratch) => {
    const create = ['create', '--yes', '--quiet', '--prefix', path.join(scratch, 'prefix')];
    const source = ['--override-channels', '--channel', 'conda-forge', '--platform', platform];
    try {
      execFileSync('micromamba', [...create, ...source, spec], { stdio: ERRORS_ONLY });
    } catch (error) {
      if (error.code !== 'ENOENT') throw error;
      throw new Error(`Installing ${spec} needs micromamba. Install it, and put it on the PATH.`, {
        cause: error,
      });
    }
  });
  return path.join(place, 'prefix');
}
