# The hub's options. `man fleetward-serve` lists them; here they are spelt with underscores.
data_dir: /var/lib/fleetward
# listen: 0.0.0.0:8090
# public_url: https://hub.example.com
# trusted_proxies: [127.0.0.1]
# database_url_file: /etc/fleetward/database-url
# acme_domain: hub.example.com
# To watch this machine's containers and drives:
# privileged_containers: true
# privileged_smart: true
