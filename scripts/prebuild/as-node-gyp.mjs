#!/usr/bin/env node
// What prebuildify runs in place of node-gyp, which cannot build for another system. It leaves the
// addon where node-gyp would.
import fs from 'node:fs';
import path from 'node:path';
import { buildWithZig } from './zig.mjs';

const { PREBUILD_PLATFORM, PREBUILD_ARCH, PREBUILD_LIBC } = process.env;
const target = `${PREBUILD_PLATFORM}-${PREBUILD_ARCH}${PREBUILD_LIBC === 'musl' ? '-musl' : ''}`;
const addon = await buildWithZig(target, process.cwd());
fs.cpSync(addon, path.join('build', 'Release', path.basename(addon)));
