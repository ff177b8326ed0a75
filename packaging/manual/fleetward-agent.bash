# shellcheck shell=bash

_fleetward_agent() {
  case $3 in
    -c | --config) COMPREPLY=() ;;
    *) mapfile -t COMPREPLY < <(compgen -W 'run once check doctor collector version --config --help' -- "$2") ;;
  esac
}

complete -F _fleetward_agent -o default fleetward-agent
