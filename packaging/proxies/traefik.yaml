# For Traefik's file provider. It expects an entry point `websecure` and a certificate resolver `letsencrypt`.
# Start the hub with:
#   fleetward serve --listen 127.0.0.1:8090 --public-url https://hub.example.com --trusted-proxies 127.0.0.1
http:
  routers:
    fleetward:
      rule: Host(`hub.example.com`)
      entryPoints: [websecure]
      service: fleetward
      tls: { certResolver: letsencrypt }
      # An overlay's address holds its token.
      observability: { accessLogs: false }
  services:
    fleetward:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:8090
