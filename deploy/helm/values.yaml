# docs/helm.md explains these values, and docs/configuration.md the keys of `config`.
# Debian, Ubuntu, OpenShift, CRI-O and Talos each have a values-*.yaml beside this file.

image:
  # No image is published: build the Dockerfile, and name where you pushed it.
  repository: localhost/hwc-exporter
  # The chart's appVersion, when empty.
  tag: ""
  # Such as sha256:…; it wins over the tag.
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

nameOverride: ""
fullnameOverride: ""

# The `cluster` label of the monitor's series and of every alert, for Thanos and Mimir.
# Leave it empty if your Prometheus adds that as an external label.
clusterName: ""

# The exporter's config file, with nested keys.
config:
  # The recording rules and the fleet dashboard need namespace and workload.
  # process, thread, group and user turn hostPID on.
  scope: [host, socket, core, cgroup, pod, container, namespace, workload]
  # Unless this is set, the host and each workload have a histogram of their waits for a CPU.
  # wait-histogram: [host]
  # otlp:
  #   endpoint: http://collector.monitoring:4318
# Screens files by name, each a .tiptoprc or YAML. Paste one, or pass --set-file screens.mine=$HOME/.tiptoprc
screens: {}

port: 9742

web:
  # A Secret with TLS and auth settings, and with the certificates that they name by relative path.
  secretName: ""
  # The key that holds the file for --web.config.file.
  secretKey: web-config.yaml
  # Whether that file turns TLS on. Probes and the monitor must know.
  tls: true

otlp:
  # A Secret with headers in the form of OTEL_EXPORTER_OTLP_HEADERS: authorization=Bearer%20…
  headersSecretName: ""
  headersSecretKey: headers

# The container drops every capability, then adds PERFMON, and BPF unless config.engine is perf.
privileges:
  # Adds SYS_ADMIN, which Debian and Ubuntu kernels demand while kernel.perf_event_paranoid is above 2.
  sysAdmin: false
  # Adds SYS_PTRACE, which group rules need to match on the executables of other users' processes.
  # It also lifts AppArmor's default profile, which would deny and log each such read.
  sysPtrace: false
  # Mounts the host's /sys/kernel/tracing, for tracepoint events.
  tracefs: false
  # CRI-O's default profile blocks perf_event_open and bpf: there, use Localhost or Unconfined.
  seccompProfile:
    type: RuntimeDefault

# No CPU limit: throttling would delay reads and scrapes.
resources:
  requests:
    cpu: 20m
    memory: 128Mi
  limits:
    memory: 256Mi

# Timings only. The probes ask /-/healthy and /-/ready.
livenessProbe:
  periodSeconds: 20
  timeoutSeconds: 5
  failureThreshold: 6
readinessProbe:
  periodSeconds: 10
  timeoutSeconds: 5
  failureThreshold: 3

nodeSelector:
  kubernetes.io/os: linux
tolerations:
  - operator: Exists
affinity: {}
# With system-node-critical the exporter gets room on a full node, by evicting other pods.
priorityClassName: ""
updateStrategy:
  type: RollingUpdate
  rollingUpdate:
    maxUnavailable: 10%

podAnnotations: {}
podLabels: {}
# For seLinuxOptions and appArmorProfile.
podSecurityContext: {}
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

serviceAccount:
  create: true
  name: ""
  annotations: {}

rbac:
  # List and watch on pods, to name the cgroups of this node.
  create: true
  # On OpenShift, the SecurityContextConstraints that the pod may use.
  securityContextConstraints: ""

service:
  enabled: true
  annotations: {}

# Needs the Prometheus Operator.
monitor:
  enabled: false
  # PodMonitor or ServiceMonitor.
  kind: PodMonitor
  # What your Prometheus selects monitors by, such as release: kube-prometheus-stack
  labels: {}
  # Also the default of config.scrape-interval.
  interval: 30s
  # Prometheus's own choice, when empty. Start timestamps need PrometheusProto first.
  scrapeProtocols: []
  # More fields of the endpoint, such as tlsConfig, basicAuth, scrapeTimeout and metricRelabelings.
  # Its relabelings follow the chart's own.
  endpoint: {}

# Recording rules and alerts. Needs the Prometheus Operator.
prometheusRule:
  enabled: false
  labels: {}
  # Added to every alert, such as namespace: monitoring. An alert about a pod keeps that pod's namespace.
  alertLabels: {}

# A ConfigMap for each dashboard, for Grafana's sidecar to find.
dashboards:
  enabled: false
  # The release's, when empty.
  namespace: ""
  labels:
    grafana_dashboard: "1"
  annotations: {}

networkPolicy:
  enabled: false
  # The peers that may scrape. When empty, any may, and only the other ports are closed.
  from: []
  # Egress rules. When empty, egress is open; otherwise allow the API server, and DNS and the collector for OTLP.
  egress: []
