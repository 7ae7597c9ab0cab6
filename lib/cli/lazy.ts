/* eslint-disable @typescript-eslint/no-require-imports -- import() would start the ESM loader */

/** The parts that only some runs need. Start-up is most of the time that a small file takes. */
export const lazy = {
  benchmark: () => require('./benchmark.js') as typeof import('./benchmark.js'),
  cluster: () => require('./cluster.js') as typeof import('./cluster.js'),
  compressor: () => require('./compressor.js') as typeof import('./compressor.js'),
  convert: () => require('./convert.js') as typeof import('./convert.js'),
  decompressor: () => require('./decompressor.js') as typeof import('./decompressor.js'),
  fileList: () => require('./file-list.js') as typeof import('./file-list.js'),
  gzip: () => require('./gzip.js') as typeof import('./gzip.js'),
  help: () => require('./help.js') as typeof import('./help.js'),
  inputs: () => require('./inputs.js') as typeof import('./inputs.js'),
  list: () => require('./list.js') as typeof import('./list.js'),
  range: () => require('./range.js') as typeof import('./range.js'),
  train: () => require('./train.js') as typeof import('./train.js'),
  manifest: () => require('../../package.json') as { version: string },
  readline: () => require('node:readline') as typeof import('node:readline'),
  tty: () => require('node:tty') as typeof import('node:tty'),
};
