# shellcheck shell=bash
# The tests of history in a cluster run a real VictoriaMetrics.
unpack_programs victoria-metrics victoria-metrics
