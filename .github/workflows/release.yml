name: Release

on:
  push:
    tags: ['v*']

permissions:
  contents: read

jobs:
  check:
    uses: ./.github/workflows/check.yml

  pack:
    needs: check
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 24 }
      - uses: actions/download-artifact@v4
        with: { pattern: binary-*, merge-multiple: true }
      - uses: dtolnay/rust-toolchain@stable
        with: { targets: wasm32-unknown-unknown }
      - run: npm ci --ignore-scripts && npm run build:js && npm run build:web
      - run: npx tsx scripts/release/pack.ts . tarballs
        env:
          RELEASE_TAG: ${{ github.ref_name }}
          RELEASE_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
      - uses: actions/upload-artifact@v4
        with: { name: tarballs, path: tarballs, overwrite: true }

  try:
    needs: pack
    strategy:
      matrix:
        include:
          - { host: ubuntu-24.04, platform: linux-x64-gnu }
          - { host: ubuntu-24.04-arm, platform: linux-arm64-gnu }
          - { host: ubuntu-24.04, platform: linux-x64-musl }
          - { host: ubuntu-24.04-arm, platform: linux-arm64-musl }
          - { host: macos-15-intel, platform: darwin-x64 }
          - { host: macos-15, platform: darwin-arm64 }
          - { host: windows-2025, platform: win32-x64-msvc }
          - { host: windows-11-arm, platform: win32-arm64-msvc }
    runs-on: ${{ matrix.host }}
    defaults:
      run: { shell: bash }
    steps:
      - uses: actions/checkout@v4
        with: { path: source }
      - uses: actions/setup-node@v4
        with: { node-version: 22 }
      - uses: actions/download-artifact@v4
        with: { name: tarballs, path: tarballs }
      - name: Install the packed packages into an empty project, and use them
        env:
          PLATFORM: ${{ matrix.platform }}
        run: |
          echo '{ "private": true }' > package.json
          cp source/scripts/check-install/program.cjs .
          job="npm install --ignore-scripts ./tarballs/lexmill-[0-9]* ./tarballs/lexmill-$PLATFORM-* && node program.cjs"
          if [[ $PLATFORM == *musl ]]; then
            docker run --rm -v "$PWD:/project" -w /project node:22-alpine sh -c "$job"
          else
            bash -c "$job"
          fi

  # If this fails half-way, run it again: it passes over what is published.
  publish:
    needs: try
    runs-on: ubuntu-24.04
    permissions:
      contents: read
      id-token: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 24 }
      - uses: actions/download-artifact@v4
        with: { name: tarballs, path: tarballs }
      - run: npm ci --ignore-scripts
      - run: |
          registry=$(npm config get registry)
          npm config set "${registry#*:}:_authToken" "$NODE_AUTH_TOKEN"
          npx tsx scripts/release/publish.ts tarballs "$registry" --provenance
        env:
          NODE_AUTH_TOKEN: ${{ secrets.NPM_TOKEN }}
