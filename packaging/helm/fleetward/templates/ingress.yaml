{{- if and .Values.hub.enabled .Values.hub.ingress.enabled }}
{{- $hub := list . "hub" }}
{{- $ingress := .Values.hub.ingress }}
{{- $host := required "hub.ingress.host is needed" $ingress.host | quote }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "fleetward.metadata" $hub | nindent 2 }}
  annotations: {{ toJson $ingress.annotations }}
spec:
  {{- with $ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  tls:
    - hosts: [{{ $host }}]
      {{- with $ingress.tlsSecret }}
      secretName: {{ quote . }}
      {{- end }}
  rules:
    - host: {{ $host }}
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: { name: {{ include "fleetward.name" $hub }}, port: { name: hub } }
{{- end }}
