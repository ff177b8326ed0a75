# shellcheck shell=bash
# For the tests of built-in TLS, of a full disk, of a connection pooler, and of backups to a folder and to S3.
need_packages age curl mount openssl util-linux

# Debian 12's PgBouncer cannot pool prepared statements, so this builds Debian 13's.
build_pgbouncer() (
  need_packages debian-archive-keyring libevent-dev pkg-config
  folder=$(mktemp -d)
  trap 'rm -rf "$folder"' EXIT
  cd "$folder" || exit
  mirror=$(debian_mirror)
  echo "deb-src [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror trixie main" >sources.list
  mkdir -p lists/partial
  apt=(apt-get -qq -o "Dir::Etc::SourceList=$folder/sources.list" -o Dir::Etc::SourceParts=-
    -o "Dir::State::Lists=$folder/lists" -o "Dir::Cache=$folder" -o APT::Sandbox::User=root)
  "${apt[@]}" update
  "${apt[@]}" source --download-only pgbouncer >/dev/null
  tar -xf pgbouncer_*.orig.tar.gz --strip-components=1
  ./configure --without-openssl --without-cares >/dev/null
  make -s -j2 pgbouncer >/dev/null
  cp pgbouncer "$FLEETWARD_TOOLS/bin/"
)
[ -x "$FLEETWARD_TOOLS/bin/pgbouncer" ] || build_pgbouncer

# Debian has no small S3 server.
from_conda weed seaweedfs

# For the audit stream. Its modules stay beside it, because installing it would take over this machine's log.
unpack_rsyslog() (
  need_packages libestr0 libfastjson4 libsystemd0
  refresh_package_lists
  mkdir -p "$FLEETWARD_TOOLS/rsyslog"
  cd "$FLEETWARD_TOOLS/rsyslog" || exit
  apt-get download -qq -o APT::Sandbox::User=root rsyslog rsyslog-openssl
  find . -maxdepth 1 -name '*.deb' -exec dpkg -x {} . ';' -delete
  modules=$(dirname "$(find "$PWD" -name imtcp.so)")
  printf '#!/bin/sh\nexec "%s" -M "%s" "$@"\n' "$PWD/usr/sbin/rsyslogd" "$modules" >"$FLEETWARD_TOOLS/bin/rsyslogd"
  chmod +x "$FLEETWARD_TOOLS/bin/rsyslogd"
)
[ -x "$FLEETWARD_TOOLS/bin/rsyslogd" ] || unpack_rsyslog
