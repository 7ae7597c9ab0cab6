import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { root, run, scratchFolder } from '../support/harness.mjs';

export const main = path.join(root, 'dist', 'cli', 'main.js');

/** A folder that holds `files`, and ways to run commands in it. */
export function workspace(files = {}) {
  const at = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(at(name)), { recursive: true });
    fs.writeFileSync(at(name), content);
  }
  const words = (args) => (Array.isArray(args) ? args : args.split(' ').filter(Boolean));
  const env = { ...process.env, ZSTD_CLEVEL: '', ZSTD_NBTHREADS: '' };
  const here = (command, args, options) =>
    run(command, args, { cwd: at(), timeout: 50_000, env, ...options });
  const cli = (args, options) => here(process.execPath, [main, ...words(args)], options);

  /** Both `zstd-mt` and `$Z` are on hand in a script, the second being `program`. */
  function shell(script, program = 'zstd-mt', wrap = (script) => ['bash', '--norc', '-c', script]) {
    const bin = scratchFolder();
    // A script's environment is bare, but an addon that was built with a sanitizer needs its runtime.
    const kept = ['LD_PRELOAD', 'ASAN_OPTIONS'].filter((name) => env[name]);
    const exported = kept.map((name) => `export ${name}='${env[name]}'\n`).join('');
    const launcher = `#!/bin/sh\n${exported}exec "${process.execPath}" "${main}" "$@"\n`;
    fs.writeFileSync(bin('zstd-mt'), launcher, { mode: 0o755 });
    const [command, ...args] = wrap(script);
    const more = { PATH: bin() + path.delimiter + env.PATH, Z: program, SHELL: '/bin/bash' };
    return here(command, args, { env: { PATH: env.PATH, ...more } });
  }

  return {
    at,
    cli,
    shell,
    read: (name) => fs.readFileSync(at(name)),
    names: (folder = '.') => fs.readdirSync(at(folder), { recursive: true }).sort(),
    /** Standard output of a run that must succeed. */
    async ok(args, options) {
      const { code, stdout, stderr } = await cli(args, options);
      expect(code, stderr).toBe(0);
      return stdout;
    },
    /** Standard error of a run that must fail with `exitCode`. */
    async refused(args, exitCode = 1, options = {}) {
      const { code, stderr } = await cli(args, options);
      expect(code, stderr).toBe(exitCode);
      return stderr;
    },
    /** A run whose standard input stays open. */
    start(args) {
      const child = spawn(process.execPath, [main, ...words(args)], { cwd: at(), env });
      onTestFinished(() => void child.kill('SIGKILL'));
      const running = { child, stderr: '' };
      child.stdin.on('error', () => {});
      child.stderr.on('data', (chunk) => (running.stderr += chunk));
      running.ended = once(child, 'close').then(([code, signal]) => ({ code, signal }));
      return running;
    },
  };
}
