{{- define "hwc-exporter.name" -}}
{{ .Values.nameOverride | default .Chart.Name | trunc 63 | trimSuffix "-" }}
{{- end }}

{{- define "hwc-exporter.fullname" -}}
{{- $name := include "hwc-exporter.name" . }}
{{- $joined := contains $name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name $name) -}}
{{ .Values.fullnameOverride | default $joined | trunc 63 | trimSuffix "-" }}
{{- end }}

{{- define "hwc-exporter.selectorLabels" -}}
app.kubernetes.io/name: {{ include "hwc-exporter.name" . | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "hwc-exporter.labels" -}}
{{ include "hwc-exporter.selectorLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service | quote }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" | quote }}
{{- end }}

{{/* Takes a list: the root context, then a dict that may hold name, namespace, labels and annotations. */}}
{{- define "hwc-exporter.metadata" -}}
{{- $root := first . }}
{{- $own := last . -}}
name: {{ $own.name | default (include "hwc-exporter.fullname" $root) | quote }}
namespace: {{ $own.namespace | default $root.Release.Namespace | quote }}
labels:
  {{- merge (include "hwc-exporter.labels" $root | fromYaml) ($own.labels | default dict) | toYaml | nindent 2 }}
{{- with $own.annotations }}
annotations:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}

{{- define "hwc-exporter.serviceAccountName" -}}
{{- $fallback := .Values.serviceAccount.create | ternary (include "hwc-exporter.fullname" .) "default" -}}
{{ .Values.serviceAccount.name | default $fallback }}
{{- end }}

{{- define "hwc-exporter.image" -}}
{{- with .Values.image -}}
{{ .repository }}{{ if .digest }}@{{ .digest }}{{ else }}:{{ .tag | default $.Chart.AppVersion }}{{ end }}
{{- end }}
{{- end }}

{{/* Not empty when a scope counts tasks, which the exporter must then see. */}}
{{- define "hwc-exporter.countsTasks" -}}
{{- range .Values.config.scope }}{{ if has . (list "process" "thread" "group" "user") }}true{{ end }}{{ end }}
{{- end }}

{{- define "hwc-exporter.config" -}}
{{- $config := deepCopy .Values.config }}
{{- if or (dig "web" "listen-address" "" $config) (hasKey $config "web.listen-address") }}
{{- fail "config.web.listen-address: the probes and the Service must know the address; set port in its place" }}
{{- end }}
{{- if and .Values.monitor.enabled (not (hasKey $config "scrape-interval")) }}
{{- $_ := set $config "scrape-interval" .Values.monitor.interval }}
{{- end }}
{{- /* The histogram needs the hook, and can only be of a scope that is counted. */}}
{{- if and (has "workload" $config.scope) (ne ($config.engine | default "auto") "perf") (not (hasKey $config "wait-histogram")) }}
{{- $_ := set $config "wait-histogram" (has "host" $config.scope | ternary (list "host" "workload") (list "workload")) }}
{{- end }}
{{- with .Values.screens }}
{{- $screens := $config.screens | default dict }}
{{- $files := $screens.file | default list }}
{{- range $name, $_ := . }}{{ $files = append $files (printf "screens-%s" $name) }}{{ end }}
{{- $_ := set $config "screens" (set $screens "file" $files) }}
{{- end }}
{{- toYaml $config }}
{{- end }}

{{- define "hwc-exporter.scheme" -}}
{{ if and .Values.web.secretName .Values.web.tls }}https{{ else }}http{{ end }}
{{- end }}

{{/* Takes a list: the root context, a path, and timings. These paths need no password and no client certificate. */}}
{{- define "hwc-exporter.probe" -}}
httpGet:
  path: {{ index . 1 }}
  port: metrics
  scheme: {{ include "hwc-exporter.scheme" (first .) | upper }}
{{- with last . }}
{{ toYaml . }}
{{- end }}
{{- end }}
