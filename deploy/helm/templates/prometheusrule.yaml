{{- if .Values.prometheusRule.enabled -}}
{{- $groups := list }}
{{- range $file := list "recording-rules" "alerts" }}
{{- $groups = concat $groups (printf "files/%s.yaml" $file | $.Files.Get | fromYaml).groups }}
{{- end }}
{{- $added := deepCopy (.Values.prometheusRule.alertLabels | default dict) }}
{{- with .Values.clusterName }}{{ $_ := set $added "cluster" ($added.cluster | default .) }}{{ end }}
{{- /* A rule's label would replace that of the series, which says where the trouble is. */}}
{{- range $name, $value := pick $added "cluster" "namespace" }}
{{- $_ := set $added $name (printf "{{ or $labels.%s %q }}" $name $value) }}
{{- end }}
{{- range $groups }}
{{- range .rules }}
{{- if .alert }}{{ $_ := set . "labels" (merge (.labels | default dict) $added) }}{{ end }}
{{- end }}
{{- end -}}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "hwc-exporter.metadata" (list . .Values.prometheusRule) | nindent 2 }}
spec:
  groups:
    {{- toYaml $groups | nindent 4 }}
{{- end }}
