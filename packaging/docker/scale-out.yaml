# Two hubs on one PostgreSQL, behind nginx. Put four long random values in a file named .env beside this one:
#   POSTGRES_PASSWORD (letters and digits only), FLEETWARD_ADMIN_PASSWORD, FLEETWARD_SESSION_SECRET, FLEETWARD_SECRET_KEY
# Then: docker compose -f packaging/docker/scale-out.yaml up -d
name: fleetward

x-hub: &hub
  build:
    context: ../..
    dockerfile: packaging/docker/hub.Dockerfile
  restart: unless-stopped
  depends_on:
    postgres:
      condition: service_healthy
  environment:
    FLEETWARD_DATABASE_URL: postgres://fleetward:${POSTGRES_PASSWORD:?}@postgres/fleetward
    FLEETWARD_SESSION_SECRET: ${FLEETWARD_SESSION_SECRET:?}
    FLEETWARD_SECRET_KEY: ${FLEETWARD_SECRET_KEY:?}
    FLEETWARD_ADMIN_USERNAME: admin
    FLEETWARD_ADMIN_PASSWORD: ${FLEETWARD_ADMIN_PASSWORD:?}
    FLEETWARD_PUBLIC_URL: ${FLEETWARD_PUBLIC_URL:-http://localhost:8090}
    FLEETWARD_TRUSTED_PROXIES: 172.30.90.254
    FLEETWARD_NO_LOCAL_AGENT: "true"

services:
  hub-1:
    <<: *hub
    networks:
      default:
        ipv4_address: 172.30.90.251

  hub-2:
    <<: *hub
    networks:
      default:
        ipv4_address: 172.30.90.252

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: fleetward
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: pg_isready -h 127.0.0.1 -U fleetward
      interval: 2s
      retries: 30

  balancer:
    image: nginx:stable
    restart: unless-stopped
    depends_on: [hub-1, hub-2]
    ports:
      - "8090:80"
    volumes:
      - ./balancer.conf:/etc/nginx/conf.d/default.conf:ro
    networks:
      default:
        ipv4_address: 172.30.90.254

networks:
  default:
    ipam:
      config:
        - subnet: 172.30.90.0/24

volumes:
  postgres:
