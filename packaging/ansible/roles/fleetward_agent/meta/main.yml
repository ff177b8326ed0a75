galaxy_info:
  author: The Fleetward contributors
  description: Installs the Fleetward agent from a hub
  license: MIT OR Apache-2.0
  min_ansible_version: "2.14"
dependencies: []
