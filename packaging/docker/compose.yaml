# One hub. From the repository's root:
#   docker compose -f packaging/docker/compose.yaml up -d
#   docker compose -f packaging/docker/compose.yaml logs     # shows the link for choosing the first password
name: fleetward

services:
  hub:
    # To use a release, name its image here and delete `build`.
    image: fleetward
    build:
      context: ../..
      dockerfile: packaging/docker/hub.Dockerfile
    restart: unless-stopped
    ports:
      - "8090:8090"
      # - "443:443"
    environment:
      # For HTTPS from Let's Encrypt, set this and publish port 443.
      FLEETWARD_ACME_DOMAIN: ${FLEETWARD_ACME_DOMAIN:-}
      # From in here it would see only its container. Watch this machine with an agent, like any other.
      FLEETWARD_NO_LOCAL_AGENT: "true"
    volumes:
      - data:/data
    tmpfs: [/tmp]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  data:
