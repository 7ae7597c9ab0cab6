# Builds every prebuild, packs them in one tarball, and tries that tarball on each platform.
name: Prebuild

on:
  workflow_dispatch:
  push:
    tags: ['v*']

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  pack:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 22 }
      - run: npm run prebuild -- all
      - run: npm pack
      - run: mkdir out && cp zstd-mt-*.tgz test/system/support/*-job.mjs out
      - uses: actions/upload-artifact@v4
        with: { name: package, path: out }

  install:
    needs: pack
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2022]
        node: [20, latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      - uses: actions/download-artifact@v4
        with: { name: package }
      - run: npm install --prefix . --ignore-scripts ./zstd-mt-*.tgz
      - run: seq 1000000 > input && node main-job.mjs input && node system-job.mjs input

  install-musl:
    needs: pack
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/download-artifact@v4
        with: { name: package }
      - run: >
          docker run --rm -v "$PWD:/job" -w /job node:22-alpine sh -c
          'npm install --ignore-scripts ./zstd-mt-*.tgz && seq 1000000 > input && node main-job.mjs input && node system-job.mjs input'
