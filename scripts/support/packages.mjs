import { execSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

const root = path.join(import.meta.dirname, '..', '..');
const changedAt = (name) =>
  fs.statSync(path.join(root, name), { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Installs the checkout's packages if the lock is newer than they are. It compiles nothing. */
export function installPackages() {
  if (changedAt('package-lock.json') <= changedAt('node_modules/.package-lock.json')) return;
  // Standard output belongs to whichever command runs afterwards.
  const stdio = ['ignore', 2, 2];
  execSync('npm install --ignore-scripts --include=dev --no-save', { cwd: root, stdio });
}
