name: Check

on:
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  everything:
    strategy:
      matrix:
        # Node 20 is past its end of life, and stays for as long as `engines` in package.json allows it.
        node: [20, 22, 24, 26]
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: ${{ matrix.node }}
      - uses: dtolnay/rust-toolchain@stable
        with: { targets: wasm32-unknown-unknown, components: 'clippy, rustfmt' }
      - run: .ci/run

  data:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with: { node-version: 26 }
      - run: npm run data
      - uses: actions/upload-artifact@v7
        with: { name: data, path: target/data, retention-days: 1, overwrite: true }

  platform:
    needs: data
    strategy:
      fail-fast: false
      matrix:
        include:
          - { host: ubuntu-24.04, platform: linux-x64-gnu, target: x86_64-unknown-linux-gnu }
          - { host: ubuntu-24.04-arm, platform: linux-arm64-gnu, target: aarch64-unknown-linux-gnu }
          - { host: ubuntu-24.04, platform: linux-x64-musl, target: x86_64-unknown-linux-musl }
          - { host: ubuntu-24.04-arm, platform: linux-arm64-musl, target: aarch64-unknown-linux-musl }
          - { host: macos-15-intel, platform: darwin-x64, target: x86_64-apple-darwin }
          - { host: macos-15, platform: darwin-arm64, target: aarch64-apple-darwin }
          - { host: windows-2025, platform: win32-x64-msvc, target: x86_64-pc-windows-msvc }
          - { host: windows-11-arm, platform: win32-arm64-msvc, target: aarch64-pc-windows-msvc }
    runs-on: ${{ matrix.host }}
    defaults:
      run: { shell: bash }
    env:
      PLATFORM: ${{ matrix.platform }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with: { node-version: 24 }
      - uses: dtolnay/rust-toolchain@stable
        with:
          targets: ${{ matrix.target }}
      - uses: actions/download-artifact@v8
        with: { name: data, path: target/data }
      - run: npm ci --ignore-scripts && npm run build:js
      - run: npm run build:platform -- "$PLATFORM"
      - if: ${{ !endsWith(matrix.platform, 'musl') }}
        run: cargo test -- --include-ignored
      - name: Run the tests that can differ between platforms
        run: |
          npx esbuild __test__/platform/suite.ts --bundle --platform=node --outfile=target/suite.cjs
          job='node target/suite.cjs target/data && node __test__/platform/workers.cjs'
          if [[ $PLATFORM == *musl ]]; then
            docker run --rm -v "$PWD:/lexmill" -w /lexmill node:24-alpine sh -c "$job"
          else
            bash -c "$job"
          fi
      - uses: actions/upload-artifact@v7
        with:
          name: binary-${{ matrix.platform }}
          path: lexmill.*.node
          if-no-files-found: error
          overwrite: true
