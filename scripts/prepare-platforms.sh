# shellcheck shell=bash
# Sourced by scripts/test-platforms: the machines and servers that its tests start.

need_packages debian-archive-keyring iproute2 mmdebstrap openssl systemd util-linux
unpack_programs qemu-arm-static qemu-user-static
need_docker
from_conda kube-apiserver kubernetes-server
from_conda etcd etcd
from_conda helm kubernetes-helm

# With the library of its own version, so that this machine's systemd stays as it is.
if [ ! -x "$FLEETWARD_TOOLS/nspawn/usr/bin/systemd-nspawn" ]; then
  refresh_package_lists
  mkdir -p "$FLEETWARD_TOOLS/nspawn"
  (
    cd "$FLEETWARD_TOOLS/nspawn" || exit
    apt-get download -qq -o APT::Sandbox::User=root libsystemd-shared systemd-container
    find . -maxdepth 1 -name '*.deb' -exec dpkg -x {} . ';' -delete
  )
fi

# make_root NAME PACKAGES: a Debian 12 that the tests boot copies of.
make_root() {
  local root=$FLEETWARD_TOOLS/roots/$1
  [ "$(cat "$root.packages" 2>/dev/null)" != "$2" ] || return 0
  echo "Making a Debian root with $2"
  as_root rm -rf "$root"
  mkdir -p "${root%/*}"
  # shellcheck disable=SC2016
  as_root mmdebstrap --quiet --variant=apt --include="$2" --aptopt='APT::Sandbox::User "root"' \
    --dpkgopt=force-unsafe-io --customize-hook='echo machine >"$1/etc/hostname"' bookworm "$root" "$(debian_mirror)"
  echo "$2" >"$root.packages"
}

make_root systemd systemd,systemd-sysv,dbus,curl,sudo,nginx-light,ansible-core
make_root openrc openrc,sysvinit-core,wget
