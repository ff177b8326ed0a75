{{- if .Values.hub.enabled }}
{{- $hub := list . "hub" }}
{{- $defaults := dict "no_local_agent" true }}
{{- if .Values.hub.ingress.enabled }}
{{- $_ := set $defaults "public_url" (printf "https://%s" .Values.hub.ingress.host) }}
{{- end }}
{{- $options := mergeOverwrite $defaults .Values.hub.options | toYaml }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "fleetward.metadata" $hub | nindent 2 }}
data:
  hub.yaml: |
    {{- $options | nindent 4 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "fleetward.metadata" $hub | nindent 2 }}
spec:
  type: {{ .Values.hub.service.type }}
  selector:
    {{- include "fleetward.selector" $hub | nindent 4 }}
  ports:
    - { name: hub, port: {{ .Values.hub.service.port }}, targetPort: hub }
---
# One replica, because SQLite and the generated keys are on its volume.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "fleetward.metadata" $hub | nindent 2 }}
spec:
  replicas: 1
  serviceName: {{ include "fleetward.name" $hub }}
  selector:
    matchLabels:
      {{- include "fleetward.selector" $hub | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "fleetward.selector" $hub | nindent 8 }}
      annotations:
        checksum/options: {{ sha256sum $options }}
    spec:
      automountServiceAccountToken: false
      # A Service could otherwise add FLEETWARD_ variables.
      enableServiceLinks: false
      imagePullSecrets: {{ toJson .Values.imagePullSecrets }}
      securityContext: { fsGroup: 65532, fsGroupChangePolicy: OnRootMismatch }
      containers:
        - name: hub
          image: {{ include "fleetward.image" $hub }}
          args: [serve, --config, /etc/fleetward/hub.yaml]
          {{- with .Values.hub.existingSecret }}
          envFrom:
            - secretRef: { name: {{ quote . }} }
          {{- end }}
          ports:
            - { name: hub, containerPort: 8090 }
          # HTTPS works with and without a certificate. The first start after an upgrade migrates the data.
          startupProbe:
            httpGet: { path: /healthz, port: hub, scheme: HTTPS }
            periodSeconds: 5
            failureThreshold: 360
          livenessProbe:
            httpGet: { path: /healthz, port: hub, scheme: HTTPS }
            timeoutSeconds: 5
          # No readiness probe: with a full disk, the only hub must still take logins and revocations.
          resources: {{ toJson .Values.hub.resources }}
          securityContext:
            {{- include "fleetward.containerSecurity" . | nindent 12 }}
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: options, mountPath: /etc/fleetward, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: options, configMap: { name: {{ include "fleetward.name" $hub }} } }
        - { name: tmp, emptyDir: {} }
  volumeClaimTemplates:
    - metadata: { name: data }
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.hub.storage.className }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: { storage: {{ quote .Values.hub.storage.size }} }
{{- end }}
