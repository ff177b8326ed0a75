{{/* Each takes a list of the root context and a component: hub or agent. */}}

{{- define "fleetward.name" -}}
{{ (first .).Release.Name | trunc 45 | trimSuffix "-" }}-{{ last . }}
{{- end }}

{{- define "fleetward.selector" -}}
app.kubernetes.io/name: fleetward
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "fleetward.metadata" -}}
name: {{ include "fleetward.name" . }}
labels:
  {{- include "fleetward.selector" . | nindent 2 }}
  app.kubernetes.io/version: {{ (first .).Chart.AppVersion | quote }}
{{- end }}

{{- define "fleetward.image" -}}
{{- $root := first . -}}
{{- $name := eq (last .) "hub" | ternary "fleetward" "fleetward-agent" -}}
{{- $path := list (trimSuffix "/" $root.Values.registry) $name | compact | join "/" -}}
{{ printf "%s:%s" $path (toString (default $root.Chart.AppVersion $root.Values.tag)) | quote }}
{{- end }}

{{- define "fleetward.containerSecurity" -}}
runAsNonRoot: true
runAsUser: 65532
runAsGroup: 65532
allowPrivilegeEscalation: false
readOnlyRootFilesystem: true
capabilities: { drop: [ALL] }
seccompProfile: { type: RuntimeDefault }
{{- end }}
