# shellcheck shell=bash
# What the agent's tests need: the tools that they compare it with, Docker and Podman, and its other two systems.

need_packages acl libfaketime minisign openssl procps tinyproxy-bin
need_packages libglib2.0-0 libgpgme11 libsubid4

unpack_programs prometheus-node-exporter prometheus-node-exporter
need_docker
unpack_programs podman podman conmon

scripts/cross windows --quiet --locked
scripts/cross wine wineboot >/dev/null 2>&1
scripts/cross macos --quiet --locked
