{{- if .Values.monitor.enabled -}}
{{- $viaService := eq .Values.monitor.kind "ServiceMonitor" }}
{{- if and $viaService (not .Values.service.enabled) }}
{{- fail "monitor.kind: a ServiceMonitor needs the Service; set service.enabled=true, or monitor.kind=PodMonitor" }}
{{- end }}
{{- $endpoint := .Values.monitor.endpoint | default dict -}}
apiVersion: monitoring.coreos.com/v1
kind: {{ .Values.monitor.kind }}
metadata:
  {{- include "hwc-exporter.metadata" (list . .Values.monitor) | nindent 2 }}
spec:
  jobLabel: app.kubernetes.io/name
  {{- with .Values.monitor.scrapeProtocols }}
  scrapeProtocols: {{ toJson . }}
  {{- end }}
  selector:
    matchLabels:
      {{- include "hwc-exporter.selectorLabels" . | nindent 6 }}
  {{ $viaService | ternary "endpoints" "podMetricsEndpoints" }}:
    - port: metrics
      scheme: {{ include "hwc-exporter.scheme" . }}
      interval: {{ .Values.monitor.interval | quote }}
      honorLabels: true
      {{- with omit $endpoint "relabelings" }}
      {{- toYaml . | nindent 6 }}
      {{- end }}
      relabelings:
        - action: replace
          sourceLabels: [__meta_kubernetes_pod_node_name]
          targetLabel: node
        # The pod's address would start new series at each rollout.
        - action: replace
          sourceLabels: [__meta_kubernetes_pod_node_name]
          targetLabel: instance
        # honorLabels alone would charge every series that has no pod, such as the host's, to the exporter's pod.
        - action: labeldrop
          regex: namespace|pod|container
        {{- with .Values.clusterName }}
        - action: replace
          targetLabel: cluster
          replacement: {{ quote . }}
        {{- end }}
        {{- with $endpoint.relabelings }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
{{- end }}
