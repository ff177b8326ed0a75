# Finds what the privileged collector could read on this machine, and offers it.

# offer THING OPTION WHAT: asks at a terminal, for up to 25 seconds so that an unattended one goes on. Sets `answer`.
offer() {
  answer=''
  if [ -t 1 ] && [ -z "${unattended:-}" ] && terminal=$(stty -g 2>/dev/null </dev/tty); then
    printf 'Found %s. Watch %s? [Y/n] ' "$1" "$3"
    stty -icanon min 0 time 250 </dev/tty
    if read -r answer </dev/tty; then
      case $answer in '' | [Yy]*) answer=true ;; *) answer=false ;; esac
    else
      answer='' unattended=yes
      echo
    fi
    stty "$terminal" </dev/tty
    terminal=''
  fi
  [ -n "$answer" ] || echo "Found $1. To watch $3, run this again with $2."
}

has_docker() {
  [ -S "$root/var/run/docker.sock" ]
}

has_podman() {
  [ -x "$root/usr/bin/podman" ]
}

has_proxmox() {
  [ -x "$root/usr/bin/pveversion" ]
}

# The disks of most virtual machines have no SMART, and a container cannot open its host's.
has_drives() {
  [ $system = linux ] || { [ -e "$root/dev/ada0" ] || [ -e "$root/dev/nvme0" ]; return; }
  for drive in "$root"/sys/block/sd* "$root"/sys/block/nvme*; do
    [ -e "$root/dev/${drive##*/}" ] || continue
    grep -Eqs '^(QEMU|VMware|Msft|Google|VBOX)' "$drive/device/vendor" || return 0
  done
  return 1
}

# Version 0.1 put the agent itself in the docker group. Actions may rely on that, so then it is for a person to undo.
leave_docker_group() {
  docker_group=$root/etc/systemd/system/$NAME.service.d/docker.conf
  grep -qs '^SupplementaryGroups=docker$' "$docker_group" || { docker_group='' && return 0; }
  containers=${containers:-true}
  [ -n "$(lines_of actions 1)" ] || return 0
  warn "the agent stays in the docker group, which is equivalent to root access, because its actions may need that." \
    "Give those \`privileged: true\`, and delete $docker_group"
  docker_group=''
}

choose_readings() {
  docker_group=''
  if [ $system = macos ]; then
    case $containers$smart$proxmox in *true*) warn "macOS has no privileged collector, so only the machine is watched" ;; esac
    return 0
  fi
  leave_docker_group
  if [ -z "$containers$(setting privileged_containers)$(lines_of container_sockets 1)" ]; then
    if has_docker; then offer Docker --docker "its containers" && containers=$answer; fi
    if has_podman; then offer Podman --podman "its containers" && podman=$answer; fi
    [ "$containers" = true ] || containers=${podman:-$containers}
  fi
  if [ -z "$smart$(setting privileged_smart)" ] && has_drives; then
    offer drives --smart "their SMART health" && smart=$answer
  fi
  if [ -z "$proxmox$(setting privileged_proxmox)" ] && has_proxmox; then
    offer "Proxmox VE" --proxmox "its guests" && proxmox=$answer
  fi
  set_setting privileged_containers "$containers"
  set_setting privileged_smart "$smart"
  set_setting privileged_proxmox "$proxmox"
  [ "$containers" != true ] || has_docker || has_podman || warn "neither Docker nor Podman is here yet"
  [ "$proxmox" != true ] || has_proxmox || warn "this is not a Proxmox VE node"
}

# Whether a reading or an action is privileged.
needs_collector() {
  grep -Eiq "^[^#]*privileged[a-z_-]*[\"']?[[:space:]]*:[[:space:]]*[\"']?(true|yes|on|1)" "$work/config"
}
