# Reads and edits a copy of agent.yaml, keeping whatever else it holds.

# as_plain_text NAME: the saved copy of that file, without a byte-order mark, no-break spaces or carriage returns.
as_plain_text() {
  [ $(($(LC_ALL=C tr -cd '\000' <"$work/saved" | wc -c))) = 0 ] || fail "$1 is UTF-16 or binary; save it as UTF-8 text"
  LC_ALL=C awk '{ sub(/^\357\273\277/, ""); gsub(/\302\240/, " "); sub(/\r$/, ""); gsub(/\r/, "\n"); print }' "$work/saved"
}

# Works on a copy.
read_config() {
  : >"$work/config"
  as_root test -e "$config" || return 0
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
  earlier_name=$(setting name)
  set_setting name "$name"
  set_setting update_key "$update_key"
  [ -z "$ca_file" ] || set_setting ca_file ca.pem
  [ -n "$(setting state_dir)" ] || set_setting state_dir "$state"
  chosen_state=$(path_setting state_dir)
  if [ "$(setting name)" != "$earlier_name" ] && as_root test -e "$chosen_state/identity.json"; then
    warn "--name counts only if the host enrolls again. To rename it, use its menu in the web UI"
  fi
  [ -n "$(setting harden)" ] || set_setting harden true
}
