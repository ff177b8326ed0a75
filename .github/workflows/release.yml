# A tag such as v1.2.3 builds every platform, pushes the images and makes a draft release. Sigstore signs the checksums
# and the images as this workflow. Agent updates are signed afterwards with the update key, which CI is never given.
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
  cross-built-agents:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
        with: { persist-credentials: false }
      - run: rustup update stable && scripts/build-agents
      - name: Check the version against the tag
        run: |
          read -r _ version _ < <(target/agents/fleetward-agent-linux-x86_64 version)
          [ "$GITHUB_REF_TYPE" != tag ] || [ "$GITHUB_REF_NAME" = "v$version" ]
      - uses: actions/upload-artifact@v6
        with: { name: agent-cross-built, path: target/agents }

  windows-agent-runs:
    needs: cross-built-agents
    runs-on: windows-2025
    steps:
      - uses: actions/download-artifact@v7
        with: { name: agent-cross-built }
      - run: ./fleetward-agent-windows-x86_64.exe once | jq -e '.memory.total_bytes > 0'

  macos-agents:
    strategy:
      matrix:
        runner: [macos-15, macos-15-intel]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v5
        with: { persist-credentials: false }
      - run: rustup update stable && cargo build --locked --profile agent -p fleetward-agent
      - name: Take one report, and name the build for its target
        run: |
          program=target/agent/fleetward-agent
          "$program" once | jq -e '.memory.total_bytes > 0'
          read -r _ _ target < <("$program" version)
          mkdir agents
          cp "$program" "agents/fleetward-agent-$target"
      - uses: actions/upload-artifact@v6
        with: { name: "agent-${{ matrix.runner }}", path: agents }

  # Each hub package carries every agent, so that its installers serve all three systems.
  packages:
    needs: [windows-agent-runs, macos-agents]
    strategy:
      matrix:
        include:
          - { runner: ubuntu-22.04, target: linux-x86_64 }
          - { runner: ubuntu-22.04-arm, target: linux-aarch64 }
          - { runner: macos-15, target: macos-aarch64 }
    runs-on: ${{ matrix.runner }}
    env:
      FLEETWARD_MAINTAINER: ${{ vars.MAINTAINER }}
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

  images:
    if: github.ref_type == 'tag'
    needs: packages
    runs-on: ubuntu-24.04
    permissions:
      contents: read
      packages: write
      id-token: write
    strategy:
      matrix:
        include:
          - { stage: hub, image: fleetward, platforms: "linux/amd64,linux/arm64" }
          - { stage: agent, image: fleetward-agent, platforms: "linux/amd64,linux/arm64,linux/arm/v7" }
    env:
      STAGE: ${{ matrix.stage }}
      IMAGE: ${{ matrix.image }}
      PLATFORMS: ${{ matrix.platforms }}
    steps:
      - uses: actions/checkout@v5
        with: { persist-credentials: false }
      - uses: actions/download-artifact@v7
        with: { pattern: packages-linux-*, path: dist, merge-multiple: true }
      - uses: docker/setup-buildx-action@v3
      - uses: docker/login-action@v3
        with: { registry: ghcr.io, username: "${{ github.actor }}", password: "${{ github.token }}" }
      - uses: sigstore/cosign-installer@v4.0.0
      - run: |
          name=ghcr.io/${GITHUB_REPOSITORY_OWNER,,}/$IMAGE
          scripts/stage-images dist context
          docker buildx build --push --target "$STAGE" --platform "$PLATFORMS" --tag "$name:${GITHUB_REF_NAME#v}" \
            --metadata-file built.json --file packaging/docker/release.Dockerfile context
          cosign sign --yes "$name@$(jq -r '."containerimage.digest"' built.json)"

  draft:
    needs: images
    runs-on: ubuntu-24.04
    permissions:
      contents: write
      id-token: write
    steps:
      - uses: actions/checkout@v5
        with: { persist-credentials: false }
      - uses: actions/download-artifact@v7
        with: { path: dist, merge-multiple: true }
      - uses: sigstore/cosign-installer@v4.0.0
      - name: Package the chart, with the registry of this release
        run: |
          sed -i "s|^registry: .*|registry: ghcr.io/${GITHUB_REPOSITORY_OWNER,,}|" packaging/helm/fleetward/values.yaml
          helm package packaging/helm/fleetward
          mv fleetward-*.tgz "dist/fleetward-chart-${GITHUB_REF_NAME#v}.tgz"
      - working-directory: dist
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          rm SHA256SUMS-*
          sha256sum fleetward* >SHA256SUMS
          cosign sign-blob --yes --bundle SHA256SUMS.sigstore.json SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --generate-notes ./*
