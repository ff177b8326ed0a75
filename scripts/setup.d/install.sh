# shellcheck shell=bash
# What the tests of the installers, ACME and the proxy recipes need, beyond the agent's Docker engine and minisign.

need_packages bsdutils strace systemd wget
unpack_programs pebble pebble
from_conda caddy caddy
from_conda traefik traefik
# Later versions need a newer engine than Debian's.
from_conda docker-compose 'docker-compose=2.40.1'
