# shellcheck shell=bash
# What the tests of the installers need, beyond the agent's Docker engine and minisign.

need_packages strace systemd
