# The images of a release, from what scripts/stage-images lays out. No step runs for the target, so no emulator is needed.
#   docker buildx build --target hub --platform linux/amd64,linux/arm64 -f packaging/docker/release.Dockerfile FOLDER
ARG BUILDPLATFORM=linux
FROM --platform=$BUILDPLATFORM buildpack-deps:stable-curl AS certificates

FROM debian:stable-slim AS hub
ARG TARGETARCH
COPY --from=certificates /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY hub-$TARGETARCH/ /usr/local/
COPY --chown=65532:65532 empty/ /data/
USER 65532:65532
ENV FLEETWARD_DATA_DIR=/data
VOLUME /data
EXPOSE 8090
ENTRYPOINT ["fleetward"]
CMD ["serve"]

# The agent has the public CAs built in. The chart uses this image's chown.
FROM debian:stable-slim AS agent
ARG TARGETARCH
COPY agent-$TARGETARCH/ /usr/local/
COPY --chown=65532:65532 empty/ /data/
USER 65532:65532
ENV FLEETWARD_STATE_DIR=/data
VOLUME /data
ENTRYPOINT ["fleetward-agent"]
CMD ["run"]
