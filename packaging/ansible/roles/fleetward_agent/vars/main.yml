fleetward_readings: [docker, podman, smart, proxmox]
fleetward_config_file: /etc/fleetward-agent/agent.yaml
