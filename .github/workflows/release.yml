# A tag such as v1.2.3 builds every platform and makes a draft release. Builds are signed afterwards, by whoever holds
# the update key: it is never given to CI.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  agent:
    strategy:
      matrix:
        include:
          - { runner: ubuntu-22.04, triple: x86_64-unknown-linux-musl }
          - { runner: ubuntu-22.04-arm, triple: aarch64-unknown-linux-musl }
          - { runner: macos-15, triple: aarch64-apple-darwin }
          - { runner: macos-15-intel, triple: x86_64-apple-darwin }
          - { runner: windows-2025, triple: x86_64-pc-windows-msvc, flags: -C target-feature=+crt-static, suffix: .exe }
    runs-on: ${{ matrix.runner }}
    env:
      TRIPLE: ${{ matrix.triple }}
      SUFFIX: ${{ matrix.suffix }}
      RUSTFLAGS: ${{ matrix.flags }}
      CC_aarch64_unknown_linux_musl: musl-gcc
    steps:
      - uses: actions/checkout@v5
        with: { persist-credentials: false }
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y musl-tools
      - run: rustup update stable && rustup target add "$TRIPLE"
      - run: cargo build --locked --profile agent -p fleetward-agent --target "$TRIPLE"
      - name: Take one report, and name the build for its target
        run: |
          program=target/$TRIPLE/agent/fleetward-agent$SUFFIX
          "$program" once | jq -e '.memory.total_bytes > 0'
          read -r _ version target < <("$program" version)
          [ "$GITHUB_REF_TYPE" != tag ] || [ "$GITHUB_REF_NAME" = "v$version" ]
          mkdir agents
          cp "$program" "agents/fleetward-agent-$target$SUFFIX"
      - uses: actions/upload-artifact@v6
        with: { name: "agent-${{ matrix.triple }}", path: agents }

  # Each hub package carries every agent, so that its installers serve all three systems.
  packages:
    needs: agent
    strategy:
      matrix:
        include:
          - { runner: ubuntu-22.04, target: linux-x86_64 }
          - { runner: ubuntu-22.04-arm, target: linux-aarch64 }
          - { runner: macos-15, target: macos-aarch64 }
    runs-on: ${{ matrix.runner }}
    env:
      AGENT: agents/fleetward-agent-${{ matrix.target }}
    steps:
      - uses: actions/checkout@v5
        with: { persist-credentials: false }
      - uses: actions/setup-node@v5
        with: { node-version: 22 }
      - uses: actions/download-artifact@v7
        with: { pattern: agent-*, path: agents, merge-multiple: true }
      - run: rustup update stable
      - run: chmod +x "$AGENT" && scripts/package --agent "$AGENT" --agents agents
      - if: runner.os == 'Linux'
        run: scripts/check-package
      - uses: actions/upload-artifact@v6
        with: { name: "packages-${{ matrix.target }}", path: dist }

  draft:
    if: github.ref_type == 'tag'
    needs: packages
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with: { path: dist, merge-multiple: true }
      - working-directory: dist
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          rm SHA256SUMS-*
          sha256sum fleetward* >SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --generate-notes ./*
