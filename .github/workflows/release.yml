name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          # An old C library, so that the build runs on newer ones too.
          - { os: ubuntu-latest, name: linux-x86_64, container: "rust:bookworm" }
          - { os: windows-latest, name: windows-x86_64, flags: -C target-feature=+crt-static }
          - { os: macos-latest, name: macos-arm64 }
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    env:
      RUSTFLAGS: ${{ matrix.flags }}
      ARCHIVE: zonechoice-${{ matrix.name }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install stable --profile minimal && rustup default stable
      - run: cargo test --release --locked
      - name: Gather the files
        run: |
          mkdir dist "$ARCHIVE"
          cp -r README.md CONTRIBUTING.md LICENSE-MIT LICENSE-APACHE assets/fonts/OFL.txt docs "$ARCHIVE"
      - if: runner.os == 'Linux'
        run: |
          cp target/release/zonechoice "$ARCHIVE"
          tar czf "dist/$ARCHIVE.tar.gz" "$ARCHIVE"
          packaging/deb && cp target/*.deb dist
      - if: runner.os == 'Windows'
        run: |
          choco install nsis --yes --no-progress
          PATH="/c/Program Files (x86)/NSIS:$PATH" packaging/windows target/release
          cp target/zonechoice-*-windows-* dist
      - if: runner.os == 'macOS'
        run: |
          mkdir -p "$ARCHIVE/zonechoice.app/Contents/MacOS"
          cp packaging/Info.plist "$ARCHIVE/zonechoice.app/Contents"
          cp target/release/zonechoice "$ARCHIVE/zonechoice.app/Contents/MacOS"
          codesign --force --sign - "$ARCHIVE/zonechoice.app"
          tar czf "dist/$ARCHIVE.tar.gz" "$ARCHIVE"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: dist

  publish:
    if: startsWith(github.ref, 'refs/tags/')
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --repo "$GITHUB_REPOSITORY" --draft --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
