# Prometheus 3 for exporters that only push, so that the dashboards and rules see what a scrape would give them.
# Start it with --web.enable-otlp-receiver, and the exporters with hwc-exporter.yaml.
otlp:
  # This is the default. The dashboards need it, since it turns hwc.pod.cycles into hwc_pod_cycles_total.
  translation_strategy: UnderscoreEscapingWithSuffixes
  promote_resource_attributes:
    - node
    # From OTEL_RESOURCE_ATTRIBUTES=cluster=NAME, where one Prometheus holds several clusters.
    - cluster
    # These are in the resource only with otlp.pod-attributes: resource.
    - namespace
    - pod
    - pod_uid
    - container
    - container_id

storage:
  tsdb:
    # The last points of series that ended during an outage arrive late. Without this, those older than an hour are refused.
    out_of_order_time_window: 6h

# Copy these from deploy/prometheus.
rule_files:
  - recording-rules.yaml
  - alerts.yaml
