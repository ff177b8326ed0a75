# The agent, from a hub's own download. The Compose file that the hub writes holds this recipe too.
#   docker build -t fleetward-agent --build-arg HUB_URL=https://hub.example.com - < packaging/docker/agent.Dockerfile
FROM debian:stable-slim
ARG HUB_URL
ARG TARGETARCH
WORKDIR /usr/local/bin
ADD ${HUB_URL}/download/agent/linux-${TARGETARCH:-amd64}/sha256 /tmp/checksum
ADD ${HUB_URL}/download/agent/linux-${TARGETARCH:-amd64} fleetward-agent
RUN sha256sum -c /tmp/checksum && chmod 755 fleetward-agent && mkdir -m 700 /data
ENV FLEETWARD_STATE_DIR=/data
ENTRYPOINT ["fleetward-agent"]
CMD ["run"]
