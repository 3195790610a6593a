# npm trusts this workflow by its file's name and by the environment of its last job. See docs/releasing.md.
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
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with: { node-version: 26 }
      - uses: actions/download-artifact@v8
        with: { pattern: binary-*, merge-multiple: true }
      - uses: dtolnay/rust-toolchain@stable
        with: { targets: wasm32-unknown-unknown }
      - run: npm ci --ignore-scripts && npm run build:js && npm run build:web
      - run: npx tsx scripts/release/pack.ts . tarballs
        env:
          RELEASE_TAG: ${{ github.ref_name }}
          RELEASE_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
      - uses: actions/upload-artifact@v7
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
      - uses: actions/checkout@v7
        with: { path: source }
      - uses: actions/setup-node@v7
        with: { node-version: 24 }
      - uses: actions/download-artifact@v8
        with: { name: tarballs, path: tarballs }
      - name: Install the packed packages into an empty project, and use them
        env:
          PLATFORM: ${{ matrix.platform }}
        run: |
          echo '{ "private": true }' > package.json
          cp source/scripts/check-install/program.cjs .
          job="npm install --ignore-scripts ./tarballs/lexmill-[0-9]* ./tarballs/lexmill-binding-$PLATFORM-* && node program.cjs"
          if [[ $PLATFORM == *musl ]]; then
            docker run --rm -v "$PWD:/project" -w /project node:24-alpine sh -c "$job"
          else
            bash -c "$job"
          fi

  # If this fails half-way, choose "Re-run failed jobs": it takes the same tarballs, and passes over what is published.
  publish:
    needs: try
    runs-on: ubuntu-24.04
    environment: npm
    permissions:
      contents: read
      # npm exchanges this job's identity for the right to publish, so no token is stored.
      id-token: write
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with: { node-version: 26 }
      - uses: actions/download-artifact@v8
        with: { name: tarballs, path: tarballs }
      - run: npm ci --ignore-scripts
      # Without the flag, npm publishes with no provenance, and says nothing, if it cannot confirm that all is public.
      - run: npx tsx scripts/release/publish.ts tarballs "$(npm config get registry)" --provenance
