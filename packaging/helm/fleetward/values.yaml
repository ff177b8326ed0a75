# Where the images fleetward and fleetward-agent are, such as registry.example.com/team. A release's chart has it set.
registry: ""
# The default is the chart's version.
tag: ""
imagePullSecrets: []

hub:
  enabled: true
  # The keys of hub.yaml, such as public_url and trusted_proxies. They go into a ConfigMap, so put no secret here.
  options: {}
  # A Secret whose keys become environment variables, such as FLEETWARD_ADMIN_PASSWORD or FLEETWARD_DATABASE_URL.
  existingSecret: ""
  storage:
    size: 10Gi
    className: ""
  service:
    type: ClusterIP
    port: 8090
  ingress:
    enabled: false
    host: ""
    className: ""
    annotations: {}
    tlsSecret: ""
  resources:
    requests: { cpu: 50m, memory: 64Mi }

agent:
  enabled: false
  # The audience of a trust rule that enrolls hosts. With it, each node enrolls with its service account's token.
  identityAudience: ""
  # Otherwise, a Secret with the key `token`: a registration token that has a use for each node.
  tokenSecret: fleetward-agent
  # The default is this chart's hub, which needs hubPin.
  hubUrl: ""
  # From `fleetward tls show`. Leave it empty for a hub that has a certificate.
  hubPin: ""
  # Other keys of agent.yaml, such as interval.
  settings: {}
  # Each node keeps its key here, so that it stays the same host.
  stateDirectory: /var/lib/fleetward-agent-daemonset
  nodeSelector: { kubernetes.io/os: linux }
  tolerations:
    - operator: Exists
  resources:
    requests: { cpu: 5m, memory: 16Mi }
    limits: { memory: 128Mi }
