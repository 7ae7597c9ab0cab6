import { defineConfig } from 'vitest/config';

const project = (name, include, more) => ({ extends: true, test: { name, include, ...more } });
const slow = { testTimeout: 300_000, hookTimeout: 600_000 };

export default defineConfig({
  test: {
    // Tests load the built package as users do, through Node itself.
    server: { deps: { external: [/\/dist\//] } },
    testTimeout: 60_000,
    hookTimeout: 60_000,
    maxWorkers: 2,
    projects: [
      project('unit', ['test/**/*.test.mjs'], { exclude: ['test/{system,platforms}/**'] }),
      project('system', ['test/system/**/*.test.mjs'], slow),
      project(
        'platforms',
        ['test/platforms/*.test.mjs', 'test/system/{prebuild,windows}.test.mjs'],
        slow,
      ),
    ],
  },
});
