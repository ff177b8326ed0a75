# shellcheck shell=bash
# For the tests of built-in TLS, and prlimit for those of a full disk.
need_packages curl openssl util-linux
