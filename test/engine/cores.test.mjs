import { expect, it } from 'vitest';
import { cpuQuota } from '../../dist/engine/cores.js';

const root = '/sys/fs/cgroup';

it.each([
  ['a container on cgroup v2', '0::/', { [`${root}/cpu.max`]: '150000 100000\n' }, 1.5],
  [
    'a limit on a parent',
    '0::/a/b',
    { [`${root}/a/b/cpu.max`]: 'max 100000\n', [`${root}/a/cpu.max`]: '200000 100000\n' },
    2,
  ],
  [
    'cgroup v1, mounted at its own group',
    '3:cpu,cpuacct:/docker/x\n2:cpuset:/',
    {
      [`${root}/cpu,cpuacct/cpu.cfs_quota_us`]: '50000\n',
      [`${root}/cpu,cpuacct/cpu.cfs_period_us`]: '100000\n',
    },
    0.5,
  ],
  ...['cpu,cpuacct', 'cpu'].map((folder) => [
    `cgroup v1, listed in another order and mounted as ${folder}`,
    '4:cpuacct,cpu:/app',
    {
      [`${root}/${folder}/app/cpu.cfs_quota_us`]: '300000\n',
      [`${root}/${folder}/app/cpu.cfs_period_us`]: '100000\n',
    },
    3,
  ]),
  [
    'no limit',
    '1:cpu:/',
    { [`${root}/cpu/cpu.cfs_quota_us`]: '-1\n', [`${root}/cpu/cpu.cfs_period_us`]: '100000\n' },
    Infinity,
  ],
  ['no cgroups', '', {}, Infinity],
])('reads the CPU quota of %s', (_, groups, files, cores) => {
  expect(cpuQuota((path) => ({ '/proc/self/cgroup': groups, ...files })[path] ?? '')).toBe(cores);
});
