complete -c fleetward-agent -f
complete -c fleetward-agent -n __fish_use_subcommand -a 'run once check doctor collector version'
complete -c fleetward-agent -s c -l config -r -F -d 'A YAML file of settings'
complete -c fleetward-agent -s h -l help -d 'Show the help'
