name: CI

on:
  push:
    branches: ["**"]
  pull_request:
  # New advisories appear without a commit.
  schedule:
    - cron: "17 5 * * 1"

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.event_name }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

defaults:
  run:
    shell: bash

jobs:
  # What a new contributor gets: the Rust of `rust-version`, and no root, Node.js or PostgreSQL.
  cargo-test:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    container:
      image: rust:1.95-slim-bookworm
      # The runner's own user, who owns the checkout.
      options: --init --user 1001
    steps:
      - uses: actions/checkout@v5
        with: { persist-credentials: false }
      - run: cargo test --locked

  lint-and-all-tests:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    # The scripts install Debian's packages. The tests start Docker and Podman, and mount file systems.
    container:
      image: rust:1.95-bookworm
      # Docker cannot keep its own overlay file systems on the container's, so /tmp is a volume.
      options: --init --privileged --volume /tmp
    steps:
      - uses: actions/checkout@v5
        # scripts/test-platforms builds the last release from git's history.
        with: { persist-credentials: false, fetch-depth: 0 }
      - uses: actions/setup-node@v5
        with: { node-version: 22 }
      # The scripts install SeaweedFS with it.
      - uses: mamba-org/setup-micromamba@v2
        with: { micromamba-binary-path: /usr/local/bin/micromamba, init-shell: none, generate-run-shell: false }
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run

  audit:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
        with: { persist-credentials: false }
      - uses: actions/setup-node@v5
        with: { node-version: 22 }
      - run: rustup update stable
      - run: scripts/audit
