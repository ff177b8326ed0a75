{{- if .Values.agent.enabled }}
{{- $agent := list . "agent" }}
{{- $url := .Values.agent.hubUrl }}
{{- if not $url }}
{{- if not (and .Values.hub.enabled .Values.agent.hubPin) }}
{{- fail "set agent.hubUrl, or for this chart's hub agent.hubPin, which `fleetward tls show` prints" }}
{{- end }}
{{- $url = printf "https://%s.%s.svc:%v" (include "fleetward.name" (list . "hub")) .Release.Namespace .Values.hub.service.port }}
{{- end }}
{{- $defaults := dict "hub_url" $url "hub_pin" .Values.agent.hubPin "harden" true "container_sockets" "none" }}
{{- $audience := .Values.agent.identityAudience }}
{{- if $audience }}
{{- $_ := set $defaults "identity_token_file" "/var/run/fleetward-identity/token" }}
{{- end }}
{{- $settings := mergeOverwrite $defaults .Values.agent.settings | toYaml }}
{{- if $audience }}
# It has no role, so its tokens only say who the pod is.
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "fleetward.metadata" $agent | nindent 2 }}
automountServiceAccountToken: false
---
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "fleetward.metadata" $agent | nindent 2 }}
data:
  agent.yaml: |
    {{- $settings | nindent 4 }}
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  {{- include "fleetward.metadata" $agent | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "fleetward.selector" $agent | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "fleetward.selector" $agent | nindent 8 }}
      annotations:
        checksum/settings: {{ sha256sum $settings }}
    spec:
      {{- if $audience }}
      serviceAccountName: {{ include "fleetward.name" $agent }}
      {{- end }}
      automountServiceAccountToken: false
      enableServiceLinks: false
      imagePullSecrets: {{ toJson .Values.imagePullSecrets }}
      nodeSelector: {{ toJson .Values.agent.nodeSelector }}
      tolerations: {{ toJson .Values.agent.tolerations }}
      initContainers:
        # The kubelet makes the folder for root.
        - name: own-state
          image: {{ include "fleetward.image" $agent }}
          command: [chown, "65532:65532", /data]
          securityContext:
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL], add: [CHOWN] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            - { name: state, mountPath: /data }
      containers:
        - name: agent
          image: {{ include "fleetward.image" $agent }}
          args: [run, --config, /etc/fleetward-agent/agent.yaml]
          env:
            - name: FLEETWARD_NAME
              valueFrom: { fieldRef: { fieldPath: spec.nodeName } }
            {{- if not $audience }}
            - name: FLEETWARD_TOKEN
              valueFrom: { secretKeyRef: { name: {{ quote .Values.agent.tokenSecret }}, key: token } }
            {{- end }}
          resources: {{ toJson .Values.agent.resources }}
          securityContext:
            {{- include "fleetward.containerSecurity" . | nindent 12 }}
          volumeMounts:
            - { name: host, mountPath: /host, readOnly: true, mountPropagation: HostToContainer }
            - { name: state, mountPath: /data }
            - { name: settings, mountPath: /etc/fleetward-agent, readOnly: true }
            {{- if $audience }}
            - { name: identity, mountPath: /var/run/fleetward-identity, readOnly: true }
            {{- end }}
      volumes:
        {{- if $audience }}
        - name: identity
          projected:
            sources:
              - serviceAccountToken: { path: token, audience: {{ quote $audience }}, expirationSeconds: 600 }
        {{- end }}
        - { name: host, hostPath: { path: / } }
        - { name: state, hostPath: { path: {{ quote .Values.agent.stateDirectory }}, type: DirectoryOrCreate } }
        - { name: settings, configMap: { name: {{ include "fleetward.name" $agent }} } }
{{- end }}
