# shellcheck shell=bash
# What the agent's tests need: the tools that they compare it with, Docker and Podman, and its other two systems.

need_packages acl busybox-static libfaketime minisign openssl procps tinyproxy-bin
need_packages libdevmapper1.02.1 libglib2.0-0 libgpgme11 libseccomp2 libsubid4 libsystemd0

unpack_programs prometheus-node-exporter prometheus-node-exporter
unpack_programs dockerd docker.io containerd runc
unpack_programs podman podman conmon

scripts/cross windows --quiet --locked
scripts/cross wine wineboot >/dev/null 2>&1
scripts/cross macos --quiet --locked
