# The hub, with the agent build that its installers serve. From the repository's root:
#   docker build -t fleetward -f packaging/docker/hub.Dockerfile .
FROM node:22-bookworm-slim AS node

FROM rust:1-bookworm AS build
COPY --from=node /usr/local /usr/local
RUN apt-get update && apt-get install -y --no-install-recommends musl-tools
WORKDIR /source
COPY . .
# The agent is static, so that it runs on hosts with any C library.
RUN target=$(uname -m)-unknown-linux-musl \
  && rustup target add "$target" \
  && cargo build --locked --profile agent -p fleetward-agent --target "$target" \
  && cargo build --locked --release -p fleetward \
  && install -Dt /programs "target/$target/agent/fleetward-agent" target/release/fleetward \
  && install -Dm 644 -t /licences LICENSE-* \
  && scripts/notices.mjs fleetward >/licences/third-party-licenses

FROM debian:stable-slim
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /programs/ /usr/local/bin/
COPY --from=build /licences/ /usr/share/doc/fleetward/
RUN mkdir -m 700 /data && chown 65532:65532 /data
USER 65532:65532
ENV FLEETWARD_DATA_DIR=/data
VOLUME /data
EXPOSE 8090
ENTRYPOINT ["fleetward"]
CMD ["serve"]
