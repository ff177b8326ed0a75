#compdef fleetward-agent

_arguments \
  '(-c --config)'{-c,--config}'[a YAML file of settings]:file:_files' \
  '--help[show the help]' \
  '1:command:(run once check doctor collector version)'
