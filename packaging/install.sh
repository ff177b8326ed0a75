#!/bin/sh
# Installs, upgrades or removes the Fleetward agent on Linux or macOS.
# The hub serves this file, with its address and the service files written in. Nothing runs before the last line,
# so a download that is cut short does nothing.
set -eu

NAME=fleetward-agent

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
  --docker           Let the agent use Docker's socket, which is equivalent to root access
  --root FOLDER      Put the files below FOLDER, and add no user or service
  --uninstall        Remove the agent, with its token and settings
END
}

fail() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

has() {
  command -v "$1" >/dev/null 2>&1
}

read_options() {
  hub=${FLEETWARD_HUB_URL:-} name=${FLEETWARD_NAME:-} token=${FLEETWARD_TOKEN:-} token_file=${FLEETWARD_TOKEN_FILE:-}
  pin=${FLEETWARD_HUB_PIN:-} update_key='' ca_file='' docker='' root='' uninstall=''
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
      --docker) docker=yes ;;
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
  case $(uname -s) in
    Linux) system=linux user=$NAME service_file=$root/etc/systemd/system/$NAME.service ;;
    Darwin) system=macos user=daemon service_file=$root/Library/LaunchDaemons/$NAME.plist ;;
    *) fail "this installer is for Linux and macOS; Windows has install.ps1" ;;
  esac
  processor=$(uname -m)
  case $processor in
    arm64) processor=aarch64 ;;
    armv*) processor=arm ;;
    i?86) processor=x86 ;;
  esac
  program=$root/usr/local/bin/$NAME settings=$root/etc/$NAME state=$root/var/lib/$NAME
  config=$settings/agent.yaml

  manager=none sudo=''
  [ -z "$root" ] || return 0
  [ ! -e /etc/NIXOS ] || fail "on NixOS, use the module that the hub shows under Add host"
  [ ! -e /usr/bin/$NAME ] || fail "a package has installed /usr/bin/$NAME; upgrade or remove it with that package"
  if [ $system = macos ]; then manager=launchd; elif [ -d /run/systemd/system ]; then manager=systemd; fi
  [ "$(id -u)" != 0 ] || return 0
  if has sudo; then sudo=sudo; elif has doas; then sudo=doas; else fail "run this as root, or install sudo"; fi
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
  as_root mv -f "$3.new" "$3"
}

# as_plain_text NAME: the saved copy of that file, without a byte-order mark, no-break spaces or carriage returns.
as_plain_text() {
  [ $(($(LC_ALL=C tr -cd '\000' <"$work/saved" | wc -c))) = 0 ] || fail "$1 is UTF-16 or binary; save it as UTF-8 text"
  LC_ALL=C awk '{ sub(/^\357\273\277/, ""); gsub(/\302\240/, " "); sub(/\r$/, ""); gsub(/\r/, "\n"); print }' "$work/saved"
}

# Works on a copy.
read_config() {
  : >"$work/config"
  [ -e "$config" ] || return 0
  as_root cat "$config" >"$work/saved"
  as_plain_text "$config" >"$work/config"
}

# lines_of KEY WANTED: the lines that set the key, with those that go on from them (1), or the others (0).
# Keys are spelt as loosely as the agent allows.
lines_of() {
  awk -F : -v key="$1" -v wanted="$2" '
    { found = tolower($1); gsub(/-/, "_", found); gsub(/["\047]|[ \t]+$/, "", found) }
    /^[^ \t#-]/ { inside = found == key }
    (inside && !/^[ \t]*(#|$)/) == wanted' "$work/config"
}

setting() {
  lines_of "$1" 1 | sed "s/^[^:]*:[[:space:]]*//; s/[[:space:]]#.*//; s/[[:space:]]*\$//; s/^[\"']//; s/[\"']\$//"
}

# A relative path starts at the folder of the settings.
path_setting() {
  path=$(setting "$1")
  case $path in '' | /*) printf '%s\n' "$path" ;; *) printf '%s\n' "$settings/$path" ;; esac
}

# file_setting KEY: the content of the file that the setting names, if it is there.
file_setting() {
  path=$(path_setting "$1")
  [ -z "$path" ] || as_root cat "$path" >"$work/saved" || fail "cannot read $path, which $1 names"
  [ -z "$path" ] || as_plain_text "$path"
}

drop_setting() {
  lines_of "$1" 0 >"$work/edited"
  mv "$work/edited" "$work/config"
}

set_setting() {
  [ -n "$2" ] && [ "$2" != "$(setting "$1")" ] || return 0
  case $2 in *\'* | *[[:cntrl:]]*) fail "$1 must not hold a quote or a control character" ;; esac
  drop_setting "$1"
  printf "%s: '%s'\n" "$1" "$2" >>"$work/config"
}

choose_settings() {
  read_config
  hub=${hub:-$(setting hub_url)}
  hub=${hub:-@HUB_URL@}
  hub=${hub%/}
  case $hub in
    http://?* | https://?*) ;;
    *) fail "--hub must be the hub's address, such as https://hub.example.com" ;;
  esac
  if [ -n "$token$token_file" ]; then
    drop_setting token
    set_setting token_file token
  elif [ -z "$(setting token)$(setting token_file)" ] && ! as_root test -e "$state/identity.json"; then
    fail "no token: set FLEETWARD_TOKEN to the one that the hub shows under Add host"
  fi
  # A pin belongs to one address.
  [ "$hub" = "$(setting hub_url | sed 's|/$||')" ] || drop_setting hub_pin
  set_setting hub_url "$hub"
  set_setting hub_pin "$pin"
  set_setting name "$name"
  set_setting update_key "$update_key"
  [ -z "$ca_file" ] || set_setting ca_file ca.pem
  [ -n "$(setting state_dir)" ] || set_setting state_dir "$state"
  chosen_state=$(path_setting state_dir)
  [ -n "$(setting harden)" ] || set_setting harden true
}

# The entries of `headers`, one a line. It may be a map or a list, in lines or in brackets, or one text with commas.
headers_setting() {
  awk '
    { is_key = /^[^ \t#-]/ }
    is_key { inside = tolower($0) ~ /^["\047]?headers["\047]?[ \t]*:/; sub(/^[^:]*:/, "") }
    inside {
      sub(/^[ \t]*-[ \t]/, "")
      entry = quote = ""
      for (i = 1; i <= length($0); i++) {
        c = substr($0, i, 1)
        if (quote != "") { if (c == quote) quote = ""; else entry = entry c }
        else if (c ~ /["\047]/ && entry ~ /(^|:)[ \t]*$/) quote = c
        else if (c == "#" && entry ~ /(^|[ \t])$/) break
        else if (index("{[", c) && entry ~ /^[ \t]*$/) in_brackets = 1
        else entry = entry (in_brackets && index(",]}", c) ? "\n" : c)
      }
      if (is_key) is_text = !in_brackets && entry ~ /[^ \t]/
      if (is_text) gsub(/,/, "\n", entry)
      print entry
    }' "$work/config"
}

# curl_options NAME: each line of standard input as that option, for a file that curl reads.
curl_options() {
  awk -v option="$1" '
    function bare(text) {
      gsub(/^[ \t]+|[ \t]+$/, "", text)
      return text ~ /^(".*"|\047.*\047)$/ ? substr(text, 2, length(text) - 2) : text
    }
    { $0 = bare($0) }
    /^(#|$)/ || (option == "header" && !match($0, /[:=]/)) { next }
    option == "header" { $0 = bare(substr($0, 1, RSTART - 1)) ": " bare(substr($0, RSTART + 1)) }
    { gsub(/["\\]/, "\\\\&"); print option " = \"" $0 "\"" }'
}

# The download takes the agent's own way to the hub. That goes in a file, because headers and proxies hold secrets.
choose_route() {
  { headers_setting && file_setting headers_file; } >"$work/headers"
  curl_options header <"$work/headers" >"$work/route"
  { setting proxy && file_setting proxy_file; } >"$work/proxy"
  case $(curl_options proxy <"$work/proxy" | tr '[:upper:]' '[:lower:]') in
    '') ;;
    *'"none"' | *'"off"' | *'"false"' | *'"no"' | *'"0"') echo 'noproxy = "*"' ;;
    *) curl_options proxy <"$work/proxy" && printf 'proxytunnel\nnoproxy = ""\n' ;;
  esac >>"$work/route"
  if [ -n "$ca_file" ]; then cat "$ca_file"; else file_setting ca_file; fi >"$work/ca.pem"
  [ ! -s "$work/ca.pem" ] || printf '%s\n' "$work/ca.pem" | curl_options cacert >>"$work/route"
}

# The pins in standard input, as curl takes them.
pins_in() {
  grep -Eo '[A-Za-z0-9+/]{43}=' | sed 's|^|sha256//|' | paste -sd ';' - || true
}

# Besides a pin that was given now, there is the one in the settings, or those that the agent has learnt since.
choose_pins() {
  pins=$(setting hub_pin | pins_in)
  [ -n "$(setting hub_pin)" ] || return 0
  [ -n "$pins" ] || fail "the pin must be sha256// and 44 characters of base64; copy it again"
  case $hub in https://*) ;; *) fail "a pin needs the hub's https:// address" ;; esac
  [ -z "$pin" ] && as_root grep -qsF "${pins%%;*}" "$chosen_state/hub-pins.json" || return 0
  as_root cat "$chosen_state/hub-pins.json" >"$work/learnt"
  pins=$(sed 's/.*"pins"//' "$work/learnt" | pins_in)
  # The hub may have a certificate by now, which it shows to curl.
  if grep -q '"accepts_ca":true' "$work/learnt" && download /healthz "$work/health" 2>/dev/null; then pins=''; fi
}

# download PATH FILE [OPTION...]: follows no redirect, as the agent will not either.
download() {
  url=$hub$1 file=$2
  shift 2
  status=$(curl -gsS --connect-timeout 20 -K "$work/route" "$@" -o "$file" -w '%{http_code}' "$url")
}

# fetch PATH FILE: with pins, curl checks the hub's key in place of an issuer and a name.
fetch() {
  download "$1" "$2" ${pins:+--insecure --pinnedpubkey "$pins"} || case $? in
    60) fail "the certificate of $hub is not from a known CA. Use the command from Add host, which has its --pin, or give --ca-file" ;;
    90) fail "the server at $hub does not have the pinned key, so it may not be your hub." \
      "If the hub has retired that key or has a certificate now, use a new command from Add host, or give --ca-file" ;;
    *) fail "cannot reach $hub" ;;
  esac
  [ "$status" != 200 ] || return 0
  reason=$(sed -n 's/.*"detail":"\([^"]*\)".*/\1/p' "$2")
  fail "${reason:-$hub$1 answered $status}"
}

install_program() {
  has curl || fail "this needs curl"
  choose_pins
  echo "Downloading the agent for $system-$processor from $hub"
  fetch "/download/agent/$system-$processor/sha256" "$work/checksum"
  fetch "/download/agent/$system-$processor" "$work/$NAME"
  if has sha256sum; then found=$(sha256sum <"$work/$NAME"); else found=$(shasum -a 256 <"$work/$NAME"); fi
  [ "${found%% *}" = "$(cut -d ' ' -f 1 "$work/checksum")" ] || fail "the download does not match its checksum"
  # Tried in its own folder, because the temporary one may not allow running programs.
  put 755 0:0 "$program.trial" <"$work/$NAME"
  if ! version=$("$program.trial" version); then
    as_root rm -f "$program.trial"
    fail "the hub's build does not run on this machine; a static build from a release does"
  fi
  if [ -n "$(setting hub_pin)" ] && ! "$program.trial" help | grep -q HUB_PIN; then
    as_root rm -f "$program.trial"
    fail "the hub serves $version, which cannot pin a key; give the hub a newer build of the agent"
  fi
  as_root mv -f "$program.trial" "$program"
}

add_user() {
  if [ -n "$root" ] || id $user >/dev/null 2>&1; then
    return
  elif has useradd; then
    as_root useradd --system --user-group --no-create-home --home-dir "$state" --shell /bin/false $user
  else
    as_root addgroup -S $user
    as_root adduser -S -D -H -h "$state" -s /bin/false -G $user $user
  fi
}

install_settings() {
  put 640 0:$user "$config" <"$work/config"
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
}

install_service() {
  if [ $system = macos ]; then
    put 644 0:0 "$service_file" <<'END'
@LAUNCHD_JOB@
END
    return
  fi
  sed 's|=/usr/bin/|=/usr/local/bin/|' <<'END' | put 644 0:0 "$service_file"
@SYSTEMD_UNIT@
END
  [ -z "$docker" ] || printf '[Service]\nSupplementaryGroups=docker\n' | put 644 0:0 "$service_file.d/docker.conf"
}

stop_service() {
  case $manager in
    systemd) as_root systemctl disable --quiet --now $NAME 2>/dev/null || true ;;
    launchd) as_root launchctl unload "$service_file" 2>/dev/null || true ;;
  esac
}

start_service() {
  case $manager in
    systemd)
      as_root systemctl daemon-reload
      as_root systemctl enable --quiet $NAME
      as_root systemctl restart $NAME
      log="journalctl -u $NAME"
      ;;
    launchd)
      stop_service
      as_root launchctl load -w "$service_file"
      log="sudo tail $state/launchd.log"
      ;;
  esac
}

# `doctor` spends no registration token, so only the service's own saved token shows that it was good.
# A host that is being re-enrolled has one already, which the hub refuses until the service has replaced it.
wait_for_registration() {
  as_root grep -q fw_reg_ "$settings/token" 2>/dev/null || return 0
  for _ in 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15; do
    if as_root test -e "$chosen_state/identity.json" && as_root "$program" doctor --config "$config" >/dev/null; then
      return 0
    fi
    sleep 1
  done
  as_root test -e "$chosen_state/identity.json" || fail "the agent is installed, but has not registered; see: $log"
}

install_agent() {
  if [ -n "$docker" ] && [ $manager = systemd ] && ! getent group docker >/dev/null; then
    fail "--docker needs a group named docker, and this machine has none"
  fi
  work=$(mktemp -d)
  trap 'rm -rf "$work"' EXIT
  choose_settings
  choose_route
  install_program
  add_user
  install_settings
  install_service
  # The agent prefers an update that it has downloaded. Without them, installing is also the way back.
  as_root rm -rf "$chosen_state/updates"
  start_service
  [ $manager = none ] || wait_for_registration
  as_root "$program" doctor --config "$config" || fail "the agent is installed, but cannot report: see above"
  if [ $manager != none ]; then
    echo "Installed and started $version. Its log: $log"
  elif [ -n "$root" ]; then
    echo "Installed $version. Start it with: '$program' run --config '$config'"
  else
    echo "Installed $version. There is no systemd here, so have your init system run this as the user $user:"
    echo "  $program run --config $config"
  fi
}

uninstall_agent() {
  stop_service
  as_root rm -rf "$program" "$settings" "$state" "$service_file" "$service_file.d"
  [ $manager != systemd ] || as_root systemctl daemon-reload
  if [ -z "$root" ] && [ $user = $NAME ] && id $user >/dev/null 2>&1; then
    if has userdel; then as_root userdel $user; else as_root deluser $user; fi
  fi
  echo "Removed the agent. Its token works until you delete or revoke the host on the hub."
}

main() {
  umask 022
  PATH=$PATH:/usr/sbin:/sbin
  read_options "$@"
  survey_machine
  if [ -n "$uninstall" ]; then uninstall_agent; else install_agent; fi
  # What follows the script is for when its download fails.
  exit
}

main "$@"
