# shellcheck shell=bash
# Sourced by the other scripts: moves to the repository's root, and gives them ways to install and start things.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

export FLEETWARD_TOOLS=${FLEETWARD_TOOLS:-${XDG_CACHE_HOME:-$HOME/.cache}/fleetward-tools}
mkdir -p "$FLEETWARD_TOOLS/bin"
export PATH=$FLEETWARD_TOOLS/bin:$PATH:/usr/sbin:/sbin

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

refresh_package_lists() {
  [ -n "${package_lists_fresh:-}" ] || as_root apt-get update -q >/dev/null
  package_lists_fresh=1
}

# Installs those of the Debian packages that are missing.
need_packages() {
  local missing=() package
  for package in "$@"; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  echo "Installing ${missing[*]}"
  refresh_package_lists
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends "${missing[@]}" >/dev/null
}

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

need_docker() {
  need_packages busybox-static libdevmapper1.02.1 libseccomp2 libsystemd0
  unpack_programs dockerd docker.io containerd runc
}

# from_conda PROGRAM PACKAGE: for what Debian lacks. The test that needs it fails without it.
from_conda() {
  [ ! -x "$FLEETWARD_TOOLS/bin/$1" ] || return 0
  if ! command -v micromamba >/dev/null; then
    echo "A test needs $1: put it or micromamba on PATH." >&2
    return
  fi
  micromamba create -qy -p "$FLEETWARD_TOOLS/conda/$1" -c conda-forge --override-channels "$2" >/dev/null
  ln -sf "$(find "$FLEETWARD_TOOLS/conda/$1" -name "$1" -not -type d -executable | head -n 1)" "$FLEETWARD_TOOLS/bin/$1"
}

debian_mirror() {
  refresh_package_lists
  # shellcheck disable=SC2016
  apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p
}

# cargo_on_fuzz VERB [OPTION...]: the fuzz crate's lock file starts as a copy, so it gets the libraries that are shipped.
cargo_on_fuzz() {
  cp -u Cargo.lock fuzz/
  cargo "$1" --manifest-path fuzz/Cargo.toml --target-dir "${CARGO_TARGET_DIR:-target}" "${@:2}"
}

# Starts a throwaway PostgreSQL on loopback until the script exits, unless FLEETWARD_TEST_POSTGRES_URL names a server.
start_postgres() {
  need_packages postgresql
  local programs port
  programs=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -1)
  export PATH=$programs:$PATH
  [ -z "${FLEETWARD_TEST_POSTGRES_URL:-}" ] || return 0

  postgres_folder=$(mktemp -d)
  # PostgreSQL refuses to run as root.
  as_database_user=(env -C /)
  if [ "$(id -u)" = 0 ]; then
    chown postgres "$postgres_folder"
    as_database_user+=(runuser -u postgres --)
  fi
  port=$(node -e 'const s = require("net").createServer().listen(0, "127.0.0.1", () => { console.log(String(s.address().port)); s.close(); })')
  "${as_database_user[@]}" "$programs/initdb" -A trust -U postgres -E UTF8 --no-locale --no-sync -D "$postgres_folder/data" >/dev/null
  postgres_control=("${as_database_user[@]}" "$programs/pg_ctl" -s -D "$postgres_folder/data")
  trap '"${postgres_control[@]}" -m immediate stop; rm -rf "$postgres_folder"' EXIT
  "${postgres_control[@]}" -w -l "$postgres_folder/log" start \
    -o "-p $port -k $postgres_folder -c listen_addresses=127.0.0.1 -c fsync=off -c max_connections=300"
  export FLEETWARD_TEST_POSTGRES_URL=postgres://postgres@127.0.0.1:$port
}
