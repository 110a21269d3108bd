{{- $annotations := deepCopy (.Values.podAnnotations | default dict) }}
{{- $podSecurity := deepCopy (.Values.podSecurityContext | default dict) }}
{{- $appArmor := "container.apparmor.security.beta.kubernetes.io/hwc-exporter" }}
{{- /* The runtime's AppArmor profile denies SYS_PTRACE's reads of any process outside that profile. */}}
{{- if and .Values.privileges.sysPtrace (not $podSecurity.appArmorProfile) (not (hasKey $annotations $appArmor)) }}
{{- if semverCompare ">=1.30.0-0" .Capabilities.KubeVersion.Version }}
{{- $_ := set $podSecurity "appArmorProfile" (dict "type" "Unconfined") }}
{{- else }}
{{- $_ := set $annotations $appArmor "unconfined" }}
{{- end }}
{{- end -}}
apiVersion: apps/v1
kind: DaemonSet
metadata:
  {{- include "hwc-exporter.metadata" (list . dict) | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "hwc-exporter.selectorLabels" . | nindent 6 }}
  updateStrategy:
    type: {{ .Values.updateStrategy.type }}
    {{- if eq .Values.updateStrategy.type "RollingUpdate" }}
    rollingUpdate: {{ .Values.updateStrategy.rollingUpdate | default dict | toJson }}
    {{- end }}
  template:
    metadata:
      labels:
        {{- merge (include "hwc-exporter.labels" . | fromYaml) (.Values.podLabels | default dict) | toYaml | nindent 8 }}
      {{- with $annotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "hwc-exporter.serviceAccountName" . | quote }}
      hostPID: {{ include "hwc-exporter.countsTasks" . | empty | not }}
      enableServiceLinks: false
      {{- range $key := list "priorityClassName" "nodeSelector" "tolerations" "affinity" "imagePullSecrets" }}
      {{- with get $.Values $key }}
      {{- dict $key . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      {{- with $podSecurity }}
      securityContext:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      containers:
        - name: hwc-exporter
          image: {{ include "hwc-exporter.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - --config.file=/etc/hwc-exporter/config.yaml
            - --web.listen-address=:{{ .Values.port }}
            {{- if .Values.web.secretName }}
            - --web.config.file=/etc/hwc-exporter-web/{{ .Values.web.secretKey }}
            {{- end }}
          env:
            - name: NODE_NAME
              valueFrom:
                fieldRef:
                  fieldPath: spec.nodeName
            {{- if .Values.otlp.headersSecretName }}
            - name: OTEL_EXPORTER_OTLP_HEADERS
              valueFrom:
                secretKeyRef:
                  name: {{ .Values.otlp.headersSecretName | quote }}
                  key: {{ .Values.otlp.headersSecretKey | quote }}
            {{- end }}
            {{- with .Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - name: metrics
              containerPort: {{ .Values.port }}
          livenessProbe:
            {{- include "hwc-exporter.probe" (list . "/-/healthy" .Values.livenessProbe) | nindent 12 }}
          readinessProbe:
            {{- include "hwc-exporter.probe" (list . "/-/ready" .Values.readinessProbe) | nindent 12 }}
          {{- with .Values.resources }}
          resources:
            {{- toYaml . | nindent 12 }}
          {{- end }}
          securityContext:
            # Added capabilities do nothing for any other user.
            runAsUser: 0
            privileged: false
            # Kubernetes counts SYS_ADMIN as an escalation.
            allowPrivilegeEscalation: {{ .Values.privileges.sysAdmin }}
            readOnlyRootFilesystem: true
            seccompProfile:
              {{- toYaml .Values.privileges.seccompProfile | nindent 14 }}
            capabilities:
              drop: [ALL]
              add:
                - PERFMON
                {{- if ne (.Values.config.engine | default "auto") "perf" }}
                - BPF
                {{- end }}
                {{- if .Values.privileges.sysAdmin }}
                - SYS_ADMIN
                {{- end }}
                {{- if .Values.privileges.sysPtrace }}
                - SYS_PTRACE
                {{- end }}
          volumeMounts:
            - name: config
              mountPath: /etc/hwc-exporter
              readOnly: true
            # The container's own /sys/fs/cgroup shows only its own cgroup.
            - name: cgroup
              mountPath: /host/sys/fs/cgroup
              readOnly: true
              {{- if semverCompare ">=1.31.0-0" .Capabilities.KubeVersion.Version }}
              recursiveReadOnly: IfPossible
              {{- end }}
            {{- if .Values.privileges.tracefs }}
            - name: tracefs
              mountPath: /sys/kernel/tracing
              readOnly: true
            {{- end }}
            {{- if .Values.web.secretName }}
            - name: web
              mountPath: /etc/hwc-exporter-web
              readOnly: true
            {{- end }}
            {{- with .Values.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: config
          configMap:
            name: {{ include "hwc-exporter.fullname" . | quote }}
        - name: cgroup
          hostPath:
            path: /sys/fs/cgroup
            type: Directory
        {{- if .Values.privileges.tracefs }}
        - name: tracefs
          hostPath:
            path: /sys/kernel/tracing
            type: Directory
        {{- end }}
        {{- if .Values.web.secretName }}
        - name: web
          secret:
            secretName: {{ .Values.web.secretName | quote }}
        {{- end }}
        {{- with .Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
