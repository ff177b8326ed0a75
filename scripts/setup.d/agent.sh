# shellcheck shell=bash
# What the agent's tests need: the tools that they compare it with, a Docker engine, and its other two systems.

need_packages busybox-static libdevmapper1.02.1 libseccomp2 libsystemd0 minisign openssl procps tinyproxy-bin

# Unpacked, not installed: installing these would start their services on this machine.
unpack_programs() {
  local proof=$1 unpacked
  shift
  [[ -x $FLEETWARD_TOOLS/bin/$proof ]] && return
  refresh_package_lists
  unpacked=$(mktemp -d)
  (cd "$unpacked" && apt-get download -qq -o APT::Sandbox::User=root "$@")
  find "$unpacked" -maxdepth 1 -name '*.deb' -exec dpkg -x {} "$unpacked" ';'
  find "$unpacked/usr" -type f -executable -path '*bin/*' -exec cp -t "$FLEETWARD_TOOLS/bin" {} +
  rm -rf "$unpacked"
}

unpack_programs prometheus-node-exporter prometheus-node-exporter
unpack_programs dockerd docker.io containerd runc

scripts/cross windows --quiet --locked
scripts/cross wine wineboot >/dev/null 2>&1
scripts/cross macos --quiet --locked
