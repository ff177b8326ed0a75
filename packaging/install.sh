#!/bin/sh
# Installs, upgrades or removes the Fleetward agent on Linux, macOS or FreeBSD.
# The hub serves this file, with its parts, the service files, its address and its builds' checksums written in.
# Nothing runs before the last line, so a download that is cut short does nothing.
set -eu

NAME=fleetward-agent
COLLECTOR=fleetward-collector
CHECKSUMS='@CHECKSUMS@'
WAIT_SECONDS=45

usage() {
  cat <<'END'
Usage: curl -fsS HUB/install.sh | FLEETWARD_TOKEN=... sh -s -- --hub HUB [OPTION...]

Run it again with no token to upgrade: the host keeps its token and settings.

  --hub URL          The hub's address
  --pin PIN          The pin of the hub's own TLS key, as `fleetward tls show` prints it
  --token-file FILE  Read the token from a file, in place of FLEETWARD_TOKEN
  --name NAME        The name to register under [default: the machine's]
  --update-key KEY   Accept updates that are signed with this minisign key
  --ca-file FILE     The certificate of a private CA that the hub uses
  --docker           Watch Docker's containers
  --podman           Watch Podman's containers
  --smart            Read the drives' SMART health
  --proxmox          List the guests of this Proxmox VE node
  --no-docker, ...   Stop watching that, and do not ask again
  --if-changed       Leave a running agent alone if nothing differs
  --root FOLDER      Put the files below FOLDER, and add no user or service
  --uninstall        Remove the agent, with its token and settings
END
}

fail() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

warn() {
  printf 'warning: %s\n' "$*" >&2
}

has() {
  command -v "$1" >/dev/null 2>&1
}

read_options() {
  hub=${FLEETWARD_HUB_URL:-} name=${FLEETWARD_NAME:-} token=${FLEETWARD_TOKEN:-} token_file=${FLEETWARD_TOKEN_FILE:-}
  pin=${FLEETWARD_HUB_PIN:-} update_key='' ca_file='' root='' uninstall='' if_changed=''
  containers='' podman='' smart='' proxmox=''
  # No program that this script starts should see them.
  unset FLEETWARD_HUB_URL FLEETWARD_HUB_PIN FLEETWARD_NAME FLEETWARD_TOKEN FLEETWARD_TOKEN_FILE
  while [ $# -gt 0 ]; do
    option=${1%%=*}
    case $1 in
      --token | --token=* | fw_*) fail "a token is never an argument; set FLEETWARD_TOKEN or use --token-file" ;;
      --*=*) value=${1#*=} ;;
      --hub | --pin | --token-file | --name | --update-key | --ca-file | --root) value=${2:-} && shift $(($# > 1)) ;;
      *) value=yes ;;
    esac
    shift
    [ -n "$value" ] || fail "$option needs a value"
    case $option in
      --hub) hub=$value ;;
      --pin) pin=$value ;;
      --token-file) token_file=$value ;;
      --name) name=$value ;;
      --update-key) update_key=$value ;;
      --ca-file) ca_file=$value ;;
      --docker) containers=true ;;
      --podman) containers=true podman=true ;;
      --smart) smart=true ;;
      --proxmox) proxmox=true ;;
      --no-docker | --no-podman) containers=${containers:-false} ;;
      --no-smart) smart=false ;;
      --no-proxmox) proxmox=false ;;
      --if-changed) if_changed=yes ;;
      --root) root=$(mkdir -p -- "$value" && cd -- "$value" && pwd) ;;
      --uninstall) uninstall=yes ;;
      -h | --help) usage && exit ;;
      *) usage >&2 && fail "unknown option $option" ;;
    esac
  done
  for file in "$token_file" "$ca_file"; do
    [ -z "$file" ] || [ -r "$file" ] || fail "cannot read $file"
  done
  case $token in \<*\>) fail "$token is a placeholder; put a real token in its place" ;; esac
}

survey_machine() {
  user=$NAME
  case $(uname -s) in
    Linux) system=linux init=systemd ;;
    FreeBSD) system=freebsd init=rc ;;
    Darwin) system=macos init=launchd user=daemon ;;
    *) fail "this installer is for Linux, macOS and FreeBSD; Windows has install.ps1" ;;
  esac
  processor=$(uname -m)
  case $processor in
    amd64) processor=x86_64 ;;
    arm64) processor=aarch64 ;;
    armv6*) processor=armv6 ;;
    armv[78]*) processor=armv7 ;;
    i?86) processor=x86 ;;
  esac
  program=$root/usr/local/bin/$NAME settings=$root/etc/$NAME state=$root/var/lib/$NAME
  config=$settings/agent.yaml
  [ -d "$root/run/systemd/system" ] || [ ! -d "$root/run/openrc" ] || init=openrc

  # The init system decides which files are written, and the manager whether anything is started.
  manager=none sudo=''
  [ -z "$root" ] || return 0
  [ ! -e /etc/NIXOS ] || fail "on NixOS, use the module that the hub shows under Add host"
  is_packaged || [ ! -e /usr/bin/$NAME ] ||
    fail "a package has installed /usr/bin/$NAME; upgrade or remove it with that package"
  if [ $init != systemd ] || [ -d /run/systemd/system ]; then manager=$init; fi
  [ "$(id -u)" != 0 ] || return 0
  if has sudo; then sudo=sudo; elif has doas; then sudo=doas; else fail "run this as root, or install sudo"; fi
  as_root true || fail "$sudo refused; run this as root, or as a user who may use $sudo"
}

is_packaged() {
  [ -z "$root" ] && dpkg-query -W -f '${Status}\n' $NAME 2>/dev/null | grep -qv not-installed
}

as_root() {
  $sudo "$@"
}

# put MODE OWNER PATH: writes standard input to a file that is private from the start, then moves it into place.
put() {
  as_root mkdir -p "${3%/*}"
  # shellcheck disable=SC2016
  as_root sh -c 'umask 077 && rm -f "$1" && cat >"$1"' sh "$3.new"
  [ -n "$root" ] || as_root chown "$2" "$3.new"
  as_root chmod "$1" "$3.new"
  replace "$3.new" "$3"
}

replace() {
  as_root cmp -s "$1" "$2" 2>/dev/null || : >"$work/changed"
  as_root mv -f "$1" "$2"
}

. installer/settings.sh
. installer/readings.sh
. installer/download.sh
. installer/services.sh

reject_program() {
  as_root rm -f "$program.trial"
  fail "$@"
}

install_program() {
  # Tried in its own folder, because the temporary one may not allow running programs.
  put 755 0:0 "$program.trial" <"$work/$NAME"
  rm -f "$work/changed"
  version=$("$program.trial" version) ||
    reject_program "the hub's build does not run on this machine; scripts/build-agents makes a static one that does"
  [ -z "$(setting hub_pin)" ] || "$program.trial" help | grep -q HUB_PIN ||
    reject_program "the hub serves $version, which cannot pin a key; give the hub a newer build of the agent"
  has_collector=$("$program.trial" help | grep '^ *collector ' || true)
  [ -n "$has_collector" ] || ! grep -q '^privileged_' "$work/config" ||
    reject_program "the hub serves $version, which has no privileged collector; give the hub a newer build of the agent"
  replace "$program.trial" "$program"
}

# Purging deletes the settings and the state, so they stand aside meanwhile.
replace_package() {
  echo "Removing the $NAME package, whose settings and token stay"
  stop_services
  for folder in "$settings" "$state"; do
    [ ! -e "$folder" ] || as_root mv "$folder" "$folder.kept"
  done
  as_root dpkg --purge $NAME >/dev/null || is_stuck=yes
  for folder in "$settings" "$state"; do
    [ ! -e "$folder.kept" ] || as_root mv "$folder.kept" "$folder"
  done
  [ -z "${is_stuck:-}" ] || fail "cannot remove the package; start its service again with: systemctl enable --now $NAME"
}

add_user() {
  if [ -n "$root" ] || id $user >/dev/null 2>&1; then
    return
  elif [ $system = freebsd ]; then
    as_root pw useradd -n $user -d /nonexistent -s /usr/sbin/nologin
  elif has useradd; then
    as_root useradd --system --user-group --no-create-home --home-dir "$state" --shell /bin/false $user
  elif has adduser; then
    as_root addgroup -S $user
    as_root adduser -S -D -H -h "$state" -s /bin/false -G $user $user
  else
    fail "there is no useradd or adduser here; add a user and a group named $user, and run this again"
  fi
}

install_settings() {
  put 640 0:$user "$config" <"$work/config"
  [ $manager = none ] || as_root cat "$settings/token" >"$work/earlier-token" 2>/dev/null || true
  if [ -n "$token_file" ]; then
    put 600 $user "$settings/token" <"$token_file"
  elif [ -n "$token" ]; then
    # printf is part of the shell, so the token is no process's argument.
    printf '%s\n' "$token" | put 600 $user "$settings/token"
  fi
  [ -z "$ca_file" ] || put 644 0:0 "$settings/ca.pem" <"$ca_file"
  as_root mkdir -p "$state"
  as_root chmod 700 "$state"
  [ -n "$root" ] || as_root chown $user "$state"
  # A folder that is there already may be shared, so it is left as it is.
  [ -n "$root" ] || as_root test -e "$chosen_state" || as_root install -d -m 700 -o $user "$chosen_state"
}

finish_without_service() {
  as_root "$program" doctor --config "$config" || fail "the agent is installed, but cannot report: see above"
  if [ -n "$root" ]; then
    echo "Installed $version. Start it with: '$program' run --config '$config'"
    return
  fi
  echo "Installed $version, but it is not running: there is no systemd or OpenRC here."
  echo "Have your init system run this as the user $user:"
  echo "  $program run --config $config"
  ! needs_collector || printf 'And this as root, with the group %s:\n  %s\n' $user "$program collector --config $config"
}

install_agent() {
  choose_settings
  choose_route
  download_program
  choose_readings
  install_program
  ! is_packaged || replace_package
  add_user
  install_settings
  install_services
  if [ -n "$if_changed" ] && [ ! -e "$work/changed" ] && is_running; then
    echo "Nothing has changed. $version is running."
    return
  fi
  # The agent prefers an update that it has downloaded. Without them, installing is also the way back.
  as_root rm -rf "$chosen_state/updates"
  [ $manager != none ] || { finish_without_service && return; }
  start_services
  ! needs_collector || [ $manager = launchd ] || wait_for $COLLECTOR 'INFO .*the privileged collector'
  # Version 0.1 says "took".
  wait_for $NAME 'the hub [a-z]* the first report'
  sed -n 's/^[^ ]* WARN  */warning: /p' "$work/log" >&2
  echo "Installed $version. The hub has its first report. Its log: $(log_command $NAME)"
}

uninstall_agent() {
  if ! as_root test -e "$program" -o -e "$settings" -o -e "$state" && ! is_packaged; then
    echo "The agent is not installed here."
    return
  fi
  # A damaged file is no reason to keep the agent.
  chosen_state=$( (read_config && path_setting state_dir) 2>/dev/null || true)
  stop_services
  ! is_packaged || as_root dpkg --purge $NAME >/dev/null
  for service in $NAME $COLLECTOR; do
    as_root rm -rf "$(service_file "$service")" "$(service_file "$service").d" "$root/var/log/$service.log"
  done
  as_root rm -rf "$program" "$settings" "$state"
  [ $manager != systemd ] || as_root systemctl daemon-reload
  if [ -z "$root" ] && [ $user = $NAME ] && id $user >/dev/null 2>&1; then
    # A state folder elsewhere holds the host's key. It goes only if it is the agent's own.
    [ -z "$chosen_state" ] || as_root find "$chosen_state" -prune -user $user -exec rm -rf {} + 2>/dev/null || true
    if has userdel; then as_root userdel $user; elif has pw; then as_root pw userdel -n $user; else as_root deluser $user; fi
  fi
  echo "Removed the agent. On the hub, delete the host, or regenerate its token to install again."
}

main() {
  umask 022
  PATH=$PATH:/usr/sbin:/sbin:/usr/local/sbin
  read_options "$@"
  survey_machine
  work=$(mktemp -d)
  trap 'rm -rf "$work"; [ -z "${terminal:-}" ] || stty "$terminal" </dev/tty' EXIT
  trap 'exit 1' INT TERM
  if [ -n "$uninstall" ]; then uninstall_agent; else install_agent; fi
  # What follows the script is for when its download fails.
  exit
}

main "$@"
