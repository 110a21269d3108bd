# HwcPodIpcLow needs recording-rules.yaml. docs/dashboards.md has a longer runbook for each alert.
groups:
  - name: hwc-exporter.workload-alerts
    rules:
      - alert: HwcPodIpcLow
        expr: |-
          pod:hwc_ipc:ratio_rate5m
            / ignoring (node, pod, pod_uid) group_left ()
          workload:hwc_ipc:ratio_rate1d_offset1h
            < 0.7
          and pod:hwc_cpu_seconds:rate5m > 0.25
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: A busy pod does much less per cycle than is normal for its workload.
          description: >-
            {{ $labels.namespace }}/{{ $labels.pod }} on {{ $labels.node }} runs at
            {{ $value | humanizePercentage }} of the usual IPC of {{ $labels.workload }}.
          runbook: >-
            Open the workload dashboard. If all its pods fell together, look for a release or a change of
            input. If this one fell alone, look in the Suspects panel for a pod on the same node whose cache
            misses rose at that time, and move one of the two.
          dashboard: >-
            /d/hwc-workload?var-namespace={{ $labels.namespace | urlquery }}&var-workload={{ $labels.workload | urlquery }}&var-node={{ $labels.node | urlquery }}{{ with $labels.cluster }}&var-cluster={{ . | urlquery }}{{ end }}

      # [other] has throttled time, and a pod's own threads are no neighbours. A BestEffort pod asked for no CPU.
      # The neighbour is no label, so that the alert stays the same one while Jobs come and go.
      - alert: HwcNoisyNeighbour
        expr: |-
          (
            (
              sum by (cluster, node, namespace, pod, pod_uid) (
                rate(hwc_pod_cpu_wait_by_seconds_total{by_pod!="[other]"}[5m])
                unless on (cluster, pod_uid, by_namespace, by_pod)
                label_join(label_join(hwc_pod_info, "by_namespace", "", "namespace"), "by_pod", "", "pod")
              ) > 0.1
            )
            / sum by (cluster, node, namespace, pod, pod_uid) (
              rate(hwc_pod_cpu_wait_seconds_total[5m]) + rate(hwc_pod_cpu_seconds_total[5m])
            )
            > 0.25
          )
          * on (cluster, pod_uid) group_left (workload, workload_kind)
          topk by (cluster, pod_uid) (1, hwc_pod_info{qos_class!="BestEffort"})
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: A pod keeps waiting for CPUs that other pods have.
          description: >-
            {{ $labels.namespace }}/{{ $labels.pod }} on {{ $labels.node }} spends
            {{ $value | humanizePercentage }} of its runnable time behind other pods
            {{- $waits := printf "hwc_pod_cpu_wait_by_seconds_total{pod_uid=%q, by_pod!='[other]'}" $labels.pod_uid }}
            {{- $own := printf "hwc_pod_cpu_wait_by_seconds_total{by_namespace=%q, by_pod=%q}" $labels.namespace $labels.pod }}
            {{- range printf "topk(1, rate(%s[5m]) unless %s)" $waits $own | query -}}
            , most of all {{ with .Labels.by_namespace }}{{ . }}/{{ end }}{{ .Labels.by_pod }}
            {{- end }}.
          runbook: >-
            Open Contention on the workload dashboard, which names the neighbours. Raise this pod's CPU request,
            which is its weight in the scheduler, give the neighbour a CPU limit, or move one of the two. For a neighbour
            that has since ended, port-forward to the exporter on that node and run
            hwc-exporter why --url http://127.0.0.1:9742 --pod NAMESPACE/NAME --since 10m.
          dashboard: >-
            /d/hwc-workload?var-namespace={{ $labels.namespace | urlquery }}&var-workload={{ $labels.workload | urlquery }}&var-node={{ $labels.node | urlquery }}{{ with $labels.cluster }}&var-cluster={{ . | urlquery }}{{ end }}

      # An exporter may count only some of the three, so they are joined with `or`. A lightly loaded database is also
      # blocked more than it runs, which is why half a thread is needed as well.
      - alert: HwcPodStalled
        expr: |-
          (
            sum by (cluster, node, namespace, pod, pod_uid) (
              label_replace(rate(hwc_pod_io_wait_seconds_total[5m]), "state", "io", "", "")
              or label_replace(rate(hwc_pod_memory_wait_seconds_total[5m]), "state", "memory", "", "")
              or label_replace(rate(hwc_pod_kernel_wait_seconds_total[5m]), "state", "kernel", "", "")
            )
            > 0.5
            > sum by (cluster, node, namespace, pod, pod_uid) (rate(hwc_pod_cpu_seconds_total[5m]))
          )
          * on (cluster, pod_uid) group_left (workload, workload_kind)
          topk by (cluster, pod_uid) (1, hwc_pod_info)
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: A pod is blocked on I/O, memory or the kernel for longer than it runs.
          description: >-
            {{ $labels.namespace }}/{{ $labels.pod }} on {{ $labels.node }} has
            {{ $value | printf "%.1f" }} threads blocked, on average.
          runbook: >-
            Open "Where the time goes" on the workload dashboard. For I/O, check the volume's limits, and the pod's
            memory limit, since evicted files are read again. For memory, raise that limit. For the pod's findings,
            port-forward to the exporter on that node and run
            hwc-exporter why --url http://127.0.0.1:9742 --pod NAMESPACE/NAME --since 10m.
          dashboard: >-
            /d/hwc-workload?var-namespace={{ $labels.namespace | urlquery }}&var-workload={{ $labels.workload | urlquery }}&var-node={{ $labels.node | urlquery }}{{ with $labels.cluster }}&var-cluster={{ . | urlquery }}{{ end }}

  - name: hwc-exporter.exporter-alerts
    rules:
      # Some multiplexing is normal: with four counters, each default event has one a quarter of the time.
      - alert: HwcHeavyMultiplexing
        expr: avg_over_time(hwc_host_coverage_ratio[5m]) < 0.15
        for: 30m
        labels:
          severity: info
        annotations:
          summary: Hardware counts are rough estimates.
          description: >-
            An event on {{ or $labels.node $labels.instance }} has a hardware counter only
            {{ $value | humanizePercentage }} of the time.
          runbook: >-
            Run hwc-exporter doctor on the node. Choose fewer screens and events, or stop the other program
            that holds counters.
          dashboard: /d/hwc-node?var-node={{ $labels.node | urlquery }}{{ with $labels.cluster }}&var-cluster={{ . | urlquery }}{{ end }}

      # What a machine never could count is no loss. An exporter's instance changes when its pod is replaced,
      # so the past is matched by node.
      - alert: HwcCountersLost
        expr: |-
          count without (event) (
            hwc_event_available{reason=~"forbidden|not_scheduled|implausible|error"} == 0
            or (
              hwc_event_available == 0
              and on (cluster, node, event) last_over_time(hwc_event_available{reason="ok", node!=""}[1d])
            )
          )
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Events that a node should count are not counted.
          description: >-
            {{ or $labels.node $labels.instance }} does not count {{ $value }} of its events, for the reason
            {{ $labels.reason }}.
          runbook: >-
            Run hwc-exporter doctor on the node: it names each event, the cause and the remedy.
          dashboard: /d/hwc-node?var-node={{ $labels.node | urlquery }}{{ with $labels.cluster }}&var-cluster={{ . | urlquery }}{{ end }}

      - alert: HwcCounterErrors
        expr: rate(hwc_exporter_errors_total{operation=~"open|read"}[5m]) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Counters keep failing, so counts are missing.
          description: >-
            The exporter on {{ or $labels.node $labels.instance }} keeps failing to {{ $labels.operation }}
            counters.
          runbook: >-
            Read the exporter's log for the error, and run hwc-exporter doctor on the node.
          dashboard: /d/hwc-node?var-node={{ $labels.node | urlquery }}{{ with $labels.cluster }}&var-cluster={{ . | urlquery }}{{ end }}

      # A series budget is meant to be reached.
      - alert: HwcTargetsSkipped
        expr: hwc_exporter_skipped_targets{reason!="series_budget"} > 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: Some targets have no counters.
          description: >-
            {{ or $labels.node $labels.instance }} skips {{ $value }} of its {{ $labels.scope }} targets, for
            the reason {{ $labels.reason }}.
          runbook: >-
            For descriptors, use the bpf engine, raise the limit on open files, or count fewer scopes and
            events. For any other reason, run hwc-exporter doctor on the node.
          dashboard: /d/hwc-node?var-node={{ $labels.node | urlquery }}{{ with $labels.cluster }}&var-cluster={{ . | urlquery }}{{ end }}

      - alert: HwcMapOverflowing
        expr: rate(hwc_exporter_map_overflows_total[5m]) > 0
        for: 15m
        labels:
          severity: info
        annotations:
          summary: The bpf engine has no room to tell all targets apart.
          description: >-
            A map on {{ or $labels.node $labels.instance }} keeps overflowing with {{ $labels.kind }}.
          runbook: >-
            Look on the node for a program that starts tasks or makes cgroups very fast. For slices, raise
            --bpf.map-size, take thread out of --scope, or shorten --interval.
          dashboard: /d/hwc-node?var-node={{ $labels.node | urlquery }}{{ with $labels.cluster }}&var-cluster={{ . | urlquery }}{{ end }}

      - alert: HwcOtlpExportFailing
        expr: |-
          sum without (result) (rate(hwc_exporter_otlp_exports_total{result="failure"}[10m]))
            / sum without (result) (rate(hwc_exporter_otlp_exports_total[10m]))
            > 0.5
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Metrics do not reach the OTLP endpoint.
          description: >-
            {{ $value | humanizePercentage }} of the exports from {{ or $labels.node $labels.instance }} fail.
          runbook: >-
            Read the exporter's log for the error. Check the endpoint, its credentials and certificate, and
            any network policy between the two.
          dashboard: /d/hwc-node?var-node={{ $labels.node | urlquery }}{{ with $labels.cluster }}&var-cluster={{ . | urlquery }}{{ end }}

      - alert: HwcPodWatchDown
        expr: hwc_exporter_kubernetes_up == 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: New pods get no names.
          description: >-
            The exporter on {{ or $labels.node $labels.instance }} cannot watch its node's pods.
          runbook: >-
            The Pod watch errors panel gives the reason. Check that the service account may list and watch
            pods, and that no network policy cuts the exporter off from the API server.
          dashboard: /d/hwc-node?var-node={{ $labels.node | urlquery }}{{ with $labels.cluster }}&var-cluster={{ . | urlquery }}{{ end }}

      # The job's name is the user's choice, so an exporter is known by what it has served.
      - alert: HwcExporterDown
        expr: up == 0 and on (cluster, job, instance) last_over_time(hwc_exporter_build_info[1d])
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: An exporter that used to answer cannot be scraped.
          description: Scrapes of the exporter on {{ or $labels.node $labels.instance }} fail.
          runbook: >-
            Read the error on the targets page of Prometheus, then the exporter's log. If it was killed for
            memory, raise its limit or lower its series budgets.
          dashboard: /d/hwc-node?var-node={{ $labels.node | urlquery }}{{ with $labels.cluster }}&var-cluster={{ . | urlquery }}{{ end }}

      - alert: HwcConfigReloadFailed
        expr: hwc_exporter_config_last_reload_successful == 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: An exporter refused its new configuration.
          description: >-
            The exporter on {{ or $labels.node $labels.instance }} runs on its previous configuration, and
            may not start again with the new one.
          runbook: >-
            Run hwc-exporter check-config on the file, correct it, and reload.
          dashboard: /d/hwc-node?var-node={{ $labels.node | urlquery }}{{ with $labels.cluster }}&var-cluster={{ . | urlquery }}{{ end }}
