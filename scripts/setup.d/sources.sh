# shellcheck shell=bash
# Debian's textfile scripts and monitoring plug-ins, for the tests of custom metrics.

need_packages libssl3 python3-apt

# Unpacked, not installed: the scripts come with timers, and depend on node_exporter's service.
unpack_custom_sources() (
  refresh_package_lists
  folder=$(mktemp -d)
  trap 'rm -rf "$folder"' EXIT
  cd "$folder" || exit
  apt-get download -qq -o APT::Sandbox::User=root monitoring-plugins-basic prometheus-node-exporter-collectors
  for package in *.deb; do dpkg -x "$package" .; done
  cp -t "$FLEETWARD_TOOLS/bin" usr/lib/nagios/plugins/check_{disk,dummy,http,load,tcp} \
    usr/share/prometheus-node-exporter-collectors/{apt_info.py,directory-size.sh,fstab-check.sh}
)
[ -x "$FLEETWARD_TOOLS/bin/fstab-check.sh" ] || unpack_custom_sources
