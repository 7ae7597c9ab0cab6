// The package's install script. It runs the command in its arguments, which builds the addon from
// source, unless there is a binary that works here.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const root = path.join(import.meta.dirname, '..');
const MAX_JOBS = 8; // each compiler can take some hundreds of megabytes

/** To install from a git URL, npm installs in a clone, packs that without build/, and installs again. */
const isCloneToPack = () =>
  Boolean(process.env._PACOTE_NO_PREPARE_) && fs.existsSync(path.join(root, 'lib'));

/** In a process of its own, since the wrong binary may crash or hang where it should fail. */
function addonWorks() {
  const roundTrip = `
    const { compress, decompress } = require('./dist/index.js');
    const input = Buffer.alloc(3e6, 'zstd-mt');
    process.exitCode = 1;
    compress(input).then(decompress).then((output) => process.exit(input.equals(output) ? 0 : 1));`;
  const options = { cwd: root, stdio: 'ignore', timeout: 60_000, killSignal: 'SIGKILL' };
  return spawnSync(process.execPath, ['-e', roundTrip], options).status === 0;
}

function build() {
  console.error(`zstd-mt: building the addon from source for ${process.platform}-${process.arch}.`);
  const env = { JOBS: String(Math.min(os.availableParallelism(), MAX_JOBS)), ...process.env };
  const command = process.argv.slice(2).join(' ');
  const { status } = spawnSync(command, { cwd: root, env, shell: true, stdio: 'inherit' });
  process.exitCode = status ?? 1;
}

const forced = process.env.npm_config_build_from_source === 'true';
if (!isCloneToPack() && (forced || !addonWorks())) build();
