# The agent, from a hub that speaks TLS with a key of its own. Docker's ADD cannot pin a key, so curl downloads it.
#   docker build -t fleetward-agent --no-cache --build-arg HUB_URL=https://hub:8090 --build-arg HUB_PIN=sha256//... - < this file
FROM buildpack-deps:stable-curl AS download
ARG HUB_URL
ARG HUB_PIN
ARG TARGETARCH
WORKDIR /download
RUN curl -gfsS --insecure --pinnedpubkey "${HUB_PIN:?}" \
      -o checksum "$HUB_URL/download/agent/linux-${TARGETARCH:-amd64}/sha256" \
      -o fleetward-agent "$HUB_URL/download/agent/linux-${TARGETARCH:-amd64}" \
    && sha256sum -c checksum && chmod 755 fleetward-agent
FROM debian:stable-slim
COPY --from=download /download/fleetward-agent /usr/local/bin/
RUN mkdir -m 700 /data
ENV FLEETWARD_STATE_DIR=/data
ENTRYPOINT ["fleetward-agent"]
CMD ["run"]
