# shellcheck shell=bash
# What the alert and metrics tests need: a mail server, and Prometheus with promtool.

need_packages openssl python3-aiosmtpd
unpack_programs promtool prometheus
