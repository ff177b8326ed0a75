# The hub's address, and its pin if it has no certificate. Add host shows both.
fleetward_hub_url: ""
fleetward_hub_pin: ""
# A registration token, or this host's own. An enrolled host needs none. Keep it in a vault.
fleetward_token: ""
# The name to enroll under. The default is the machine's.
fleetward_name: ""
# Any of docker, podman, smart and proxmox. The role turns the others off.
fleetward_watch: []
# Other keys of agent.yaml, such as actions.
fleetward_settings: {}
# present or absent
fleetward_state: present
