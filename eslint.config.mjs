import js from '@eslint/js';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// Lowest first. Each part may import only from the rows above its own. docs/architecture.md says what
// the parts are.
const LAYERS = [
  ['errors.ts', 'printable.ts'],
  ['input.ts', 'progress.ts'],
  ['engine', 'format'],
  ['options'],
  ['pipeline', 'training.ts'],
  ['buffers', 'streams', 'messages', 'inspect', 'fs'],
  ['seekable', 'values.ts'],
  ['files'],
  ['index.ts', 'http', 'zlib', 'cluster', 'tar'],
  ['cli'],
];
const COMMAND_LAYERS = [
  ['process'],
  ['arguments', 'reporting'],
  ['inputs'],
  ['outputs'],
  ['formats'],
  ['modes'],
];

const zonesOf = (folder, layers) =>
  layers.flatMap((row, index) =>
    row.flatMap((part) =>
      layers
        .slice(index)
        .flat()
        .filter((other) => other !== part)
        .map((other) => ({ target: `${folder}/${part}`, from: `${folder}/${other}` })),
    ),
  );

export default defineConfig(
  globalIgnores(['dist/', 'build/', 'build-*/', 'deps/zstd/']),
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['lib/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
      'import-x/resolver-next': [createNodeResolver({ extensionAlias: { '.js': ['.ts', '.js'] } })],
    },
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      'import-x/no-restricted-paths': [
        'error',
        {
          basePath: import.meta.dirname,
          zones: [...zonesOf('lib', LAYERS), ...zonesOf('lib/cli', COMMAND_LAYERS)],
        },
      ],
    },
  },
);
