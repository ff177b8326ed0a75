# Installs, starts and watches the two services, under each init system.

# service_file NAME
service_file() {
  case $init in
    systemd) echo "$root/etc/systemd/system/$1.service" ;;
    openrc) echo "$root/etc/init.d/$1" ;;
    rc) echo "$root/usr/local/etc/rc.d/$(rc_name "$1")" ;;
    launchd) echo "$root/Library/LaunchDaemons/$1.plist" ;;
  esac
}

rc_name() {
  echo "$1" | tr - _
}

service_text() {
  case $init-$1 in
    "systemd-$NAME") cat <<'END' ;;
@SYSTEMD_UNIT@
END
    "systemd-$COLLECTOR") cat <<'END' ;;
@SYSTEMD_COLLECTOR_UNIT@
END
    "openrc-$NAME") cat <<'END' ;;
@OPENRC_SCRIPT@
END
    "openrc-$COLLECTOR") cat <<'END' ;;
@OPENRC_COLLECTOR_SCRIPT@
END
    "rc-$NAME") cat <<'END' ;;
@RC_SCRIPT@
END
    "rc-$COLLECTOR") cat <<'END' ;;
@RC_COLLECTOR_SCRIPT@
END
    "launchd-$NAME") cat <<'END' ;;
@LAUNCHD_JOB@
END
  esac
}

install_services() {
  case $init in openrc | rc) mode=755 ;; *) mode=644 ;; esac
  services=$NAME
  edits='s|=/usr/bin/|=/usr/local/bin/|'
  if [ -z "$has_collector" ]; then
    # Version 0.1 has no `check` either.
    edits="$edits; /^ExecStartPre=/d"
  elif [ $init != launchd ]; then
    services="$COLLECTOR $NAME"
  fi
  for service in $services; do
    service_text "$service" | sed "$edits" | put $mode 0:0 "$(service_file "$service")"
  done
  [ -z "$docker_group" ] || as_root rm "$docker_group"
  [ $init = systemd ] && [ "$chosen_state" != "$state" ] || return 0
  printf '[Service]\nReadWritePaths="%s"\n' "$chosen_state" | put 644 0:0 "$(service_file $NAME).d/state-dir.conf"
}

stop_services() {
  for service in $NAME $COLLECTOR; do
    case $manager in
      systemd) as_root systemctl disable --quiet --now "$service" ;;
      openrc) as_root rc-service "$service" stop || true && as_root rc-update del "$service" default ;;
      rc) as_root service "$(rc_name "$service")" onestop || true && as_root sysrc -x "$(rc_name "$service")_enable" ;;
      launchd) as_root launchctl unload "$(service_file "$service")" ;;
    esac >/dev/null 2>&1 || true
  done
}

is_running() {
  case $manager in
    systemd) systemctl is-active --quiet $NAME && systemctl is-enabled --quiet $NAME ;;
    openrc) as_root rc-service $NAME status ;;
    rc) as_root service "$(rc_name $NAME)" status ;;
    launchd) as_root launchctl list $NAME ;;
    none) false ;;
  esac >/dev/null 2>&1
}

log_file() {
  if [ $init = launchd ]; then echo "$state/launchd.log"; else echo "/var/log/$1.log"; fi
}

# start_service NAME
start_service() {
  # So that only this start is judged.
  as_root cat "$(log_file "$1")" 2>/dev/null | wc -c >"$work/$1.seen"
  case $manager in
    openrc) as_root rc-update -q add "$1" default && as_root rc-service -q "$1" start ;;
    rc) as_root sysrc "$(rc_name "$1")_enable=YES" && as_root service "$(rc_name "$1")" start ;;
    launchd) as_root launchctl load -w "$(service_file "$1")" ;;
  esac >/dev/null </dev/null || fail "cannot start $1"
}

start_services() {
  if [ $manager = systemd ]; then
    [ "$podman" != true ] || ! has_podman || as_root systemctl enable --quiet --now podman.socket ||
      warn "cannot start podman.socket, through which the collector reads Podman"
    as_root systemctl daemon-reload
    as_root systemctl enable --quiet $NAME
    # The collector follows it.
    as_root systemctl restart $NAME 2>/dev/null || true
    return
  fi
  [ "$podman" != true ] || [ -S /var/run/podman/podman.sock ] || warn "start Podman's API service, so that it can be read"
  stop_services
  ! needs_collector || [ $manager = launchd ] || start_service $COLLECTOR
  start_service $NAME
}

# service_log NAME: what it has logged since it was started here.
service_log() {
  if [ $manager = systemd ]; then
    as_root journalctl -q -o cat "_SYSTEMD_INVOCATION_ID=$(systemctl show --value -p InvocationID "$1")"
  else
    as_root tail -c "+$(($(cat "$work/$1.seen") + 1))" "$(log_file "$1")"
  fi 2>/dev/null || true
}

log_command() {
  if [ $manager = systemd ]; then echo "journalctl -u $1"; else echo "sudo tail $(log_file "$1")"; fi
}

# A wrong token must not cut off a host that was reporting. The agent reads the file again by itself.
put_back_token() {
  [ -s "$work/earlier-token" ] && ! as_root cmp -s "$work/earlier-token" "$settings/token" || return 0
  put 600 $user "$settings/token" <"$work/earlier-token"
  warn "the hub refused the new token, so the agent keeps the one that it had"
}

# wait_for NAME TEXT: until the service itself logs the text. Nothing else knows what its user and sandbox allow.
wait_for() {
  waited=0
  until service_log "$1" >"$work/log" && grep -q "$2" "$work/log"; do
    reason=$(sed -n 's/^[^ ]* ERROR //p' "$work/log" | sed 1q)
    if [ -z "$reason" ] && [ $manager = systemd ] && [ $waited -gt 1 ] && ! systemctl is-active --quiet "$1"; then
      reason=$(as_root journalctl -q -o cat -n 5 -u "$1")
      reason=${reason:-it has stopped}
    elif [ -z "$reason" ] && [ $waited -ge $WAIT_SECONDS ]; then
      reason=$(sed -n 's/^[^ ]* WARN  *//p' "$work/log" | sed '$!d')
      reason=${reason:-it has logged no report in $WAIT_SECONDS seconds}
    fi
    case $reason in *401*) put_back_token ;; esac
    [ -z "$reason" ] || fail "$1 is installed, but does not work: $reason
Fix that, and run this command again. The log: $(log_command "$1")"
    sleep 1
    waited=$((waited + 1))
  done
}
