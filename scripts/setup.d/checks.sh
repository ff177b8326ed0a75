# shellcheck shell=bash
# What the tests of uptime checks need: a DNS server, network namespaces, and the exporter that they compare results with.

need_packages dnsmasq-base iproute2 openssl util-linux
unpack_programs prometheus-blackbox-exporter prometheus-blackbox-exporter
