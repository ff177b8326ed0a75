# Downloads the agent, by the agent's own route to the hub.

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
  if grep -q '"accepts_ca":true' "$work/learnt" && has curl && download /healthz "$work/health" 2>/dev/null; then pins=''; fi
}

# download PATH FILE [OPTION...]: follows no redirect, as the agent will not either.
download() {
  url=$hub$1 file=$2
  shift 2
  status=$(curl -gsS --connect-timeout 20 -K "$work/route" "$@" -o "$file" -w '%{http_code}' "$url")
}

# fetch_with_curl PATH FILE: with pins, curl checks the hub's key in place of an issuer and a name.
fetch_with_curl() {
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

# fetch_with_wget PATH FILE: takes the route that was chosen for curl. BusyBox's wget follows only the proxy.
fetch_with_wget() {
  if [ -n "$pins" ]; then
    # It cannot pin a key, so it sends no secret, and only this script's own checksums count.
    url=http://${hub#https://}$1
    : >"$work/wgetrc"
  else
    url=$hub$1
    sed -n 's/\\\(.\)/\1/g; s/^header = "\(.*\)"$/header = \1/p; s/^cacert = "\(.*\)"$/ca_certificate = \1/p' \
      "$work/route" >"$work/wgetrc"
  fi
  echo 'max_redirect = 0' >>"$work/wgetrc"
  proxy=$(sed -n 's/\\\(.\)/\1/g; s/^proxy = "\(.*\)"$/\1/p' "$work/route")
  (
    ! grep -q '^noproxy = "\*"' "$work/route" || unset http_proxy https_proxy
    [ -z "$proxy" ] || export http_proxy="$proxy" https_proxy="$proxy" no_proxy=''
    WGETRC=$work/wgetrc wget -q -O "$2" "$url"
  ) || fail "wget cannot download $url. Add host shows whether the hub has an agent build for $system-$processor"
}

fetch() {
  if has curl; then fetch_with_curl "$@"; else fetch_with_wget "$@"; fi
}

download_program() {
  choose_pins
  build=/download/agent/$system-$processor
  echo "Downloading the agent for $system-$processor from $hub"
  has curl || has wget || fail "this needs curl or wget"
  if ! has curl && [ -n "$pins" ]; then
    expected=$CHECKSUMS
  else
    fetch "$build/sha256" "$work/checksum"
    expected=$(cut -d ' ' -f 1 "$work/checksum")
  fi
  fetch "$build" "$work/$NAME"
  if has sha256sum; then sum=sha256sum; elif has sha256; then sum=sha256; else sum='shasum -a 256'; fi
  found=$($sum <"$work/$NAME")
  case " $expected " in *" ${found%% *} "*) ;; *) fail "the download does not match its checksum" ;; esac
}
