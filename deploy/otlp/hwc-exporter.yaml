# The exporter's side of prometheus.yml: hwc-exporter --config.file hwc-exporter.yaml. In the chart, put it under config.
otlp:
  endpoint: http://prometheus:9090/api/v1/otlp
  # Prometheus cannot relabel what is pushed, so the labels must arrive under their own names.
  attribute-names: prometheus
  # Give Grafana's data source this as its scrape interval.
  interval: 30s
