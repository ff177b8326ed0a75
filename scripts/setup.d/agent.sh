# shellcheck shell=bash
# What the agent's tests need: the tools that they compare it with, a Docker engine, and its other two systems.

need_packages busybox-static libdevmapper1.02.1 libseccomp2 libsystemd0 minisign openssl procps tinyproxy-bin

unpack_programs prometheus-node-exporter prometheus-node-exporter
unpack_programs dockerd docker.io containerd runc

scripts/cross windows --quiet --locked
scripts/cross wine wineboot >/dev/null 2>&1
scripts/cross macos --quiet --locked
