# The hub, with the agent builds that its installers serve. From the repository's root:
#   docker build -t fleetward -f packaging/docker/hub.Dockerfile .
FROM node:22-bookworm-slim AS node

FROM rust:1-bookworm AS build
COPY --from=node /usr/local /usr/local
WORKDIR /source
COPY . .
RUN scripts/build-agents \
  && FLEETWARD_EMBED_AGENT=false cargo build --locked --release -p fleetward \
  && install -Dt /programs/bin target/release/fleetward \
  && install -DT "target/agents/fleetward-agent-linux-$(uname -m)" /programs/bin/fleetward-agent \
  && install -Dm 644 -t /programs/lib/fleetward/agents target/agents/* \
  && install -Dm 644 -t /licences LICENSE-* \
  && scripts/notices.mjs fleetward >/licences/third-party-licenses

FROM debian:stable-slim
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /programs/ /usr/local/
COPY --from=build /licences/ /usr/share/doc/fleetward/
RUN mkdir -m 700 /data && chown 65532:65532 /data
USER 65532:65532
ENV FLEETWARD_DATA_DIR=/data
VOLUME /data
EXPOSE 8090
ENTRYPOINT ["fleetward"]
CMD ["serve"]
