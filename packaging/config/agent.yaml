# The agent's settings. `man fleetward-agent` says how to finish setting it up.
# hub_url: https://hub.example.com
# For a hub with no certificate:
# hub_pin: sha256//...
token_file: token
state_dir: /var/lib/fleetward-agent
harden: true
# To watch containers and drives:
# privileged_containers: true
# privileged_smart: true
