# shellcheck shell=bash
# For the tests of built-in TLS, of a full disk, of a connection pooler, and of backups to a folder and to S3.
need_packages age curl mount openssl util-linux

# Debian 12's PgBouncer cannot pool prepared statements, so this builds Debian 13's.
build_pgbouncer() (
  need_packages debian-archive-keyring libevent-dev pkg-config
  refresh_package_lists
  folder=$(mktemp -d)
  trap 'rm -rf "$folder"' EXIT
  cd "$folder" || exit
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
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
if [ ! -x "$FLEETWARD_TOOLS/bin/weed" ]; then
  if command -v micromamba >/dev/null; then
    micromamba create -qy -p "$FLEETWARD_TOOLS/seaweedfs" -c conda-forge --override-channels seaweedfs >/dev/null
    ln -sf "$FLEETWARD_TOOLS/seaweedfs/bin/weed" "$FLEETWARD_TOOLS/bin/weed"
  else
    echo "The test of backups to S3 needs SeaweedFS: put weed or micromamba on PATH." >&2
  fi
fi
