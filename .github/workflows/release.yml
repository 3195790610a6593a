name: Release

on:
  push:
    tags: ['v*']

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - run: .ci/run

  build:
    strategy:
      matrix:
        include:
          # napi's own toolchain links against an old glibc, and zig against musl.
          - { host: ubuntu-24.04, target: x86_64-unknown-linux-gnu, flags: --use-napi-cross }
          - { host: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu, flags: --use-napi-cross }
          - { host: ubuntu-24.04, target: x86_64-unknown-linux-musl, flags: --cross-compile }
          - { host: ubuntu-24.04-arm, target: aarch64-unknown-linux-musl, flags: --cross-compile }
          - { host: macos-15-intel, target: x86_64-apple-darwin }
          - { host: macos-15, target: aarch64-apple-darwin }
          - { host: windows-2025, target: x86_64-pc-windows-msvc }
          - { host: windows-11-arm, target: aarch64-pc-windows-msvc }
    runs-on: ${{ matrix.host }}
    defaults:
      run: { shell: bash }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 22 }
      - uses: dtolnay/rust-toolchain@stable
        with:
          targets: ${{ matrix.target }}
      - if: endsWith(matrix.target, 'musl')
        uses: mlugg/setup-zig@v2
        with: { version: 0.14.1 }
      - run: npm ci --ignore-scripts
      - run: npx napi build --platform --release --features node --target ${{ matrix.target }} ${{ matrix.flags }}
      - run: npx tsc
      - name: Run the binary
        run: |
          program=(node scripts/check-install/program.cjs)
          if [[ ${{ matrix.target }} == *musl ]]; then
            docker run --rm -v "$PWD:/lexmill" -w /lexmill node:22-alpine "${program[@]}"
          else
            "${program[@]}"
          fi
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: lexmill.*.node
          if-no-files-found: error

  publish:
    needs: [check, build]
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 22 }
      - uses: actions/download-artifact@v4
        with: { path: binaries, merge-multiple: true }
      - run: npm ci --ignore-scripts && npx tsc
      - run: node scripts/release.mjs binaries packages
        env:
          RELEASE_TAG: ${{ github.ref_name }}
      - run: cp binaries/lexmill.linux-x64-gnu.node . && node scripts/thin-packages.mjs thin
      - name: Publish the platforms, then the package that lists them, then those that depend on it
        run: |
          npm config set "$(npm config get registry | cut -d: -f2):_authToken" "$NODE_AUTH_TOKEN"
          for folder in packages/lexmill-* packages/lexmill thin/*; do npm publish "./$folder"; done
        env:
          NODE_AUTH_TOKEN: ${{ secrets.NPM_TOKEN }}
