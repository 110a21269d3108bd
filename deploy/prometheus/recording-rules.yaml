# Generated from deploy/grafana/src/recording-rules.ts by `npx vitest run test/dashboards -u`.
groups:
  - name: hwc-exporter.node
    interval: 1m
    rules:
      - record: node:hwc_cpu_seconds:rate5m
        expr: sum by (cluster, node) (rate(hwc_host_cpu_seconds_total[5m]))
      - record: node:hwc_ipc:ratio_rate5m
        expr: |-
          sum by (cluster, node) (
            rate(hwc_host_instructions_total[5m])
            and rate(hwc_host_cycles_total[5m])
          )
          /
          (
            sum by (cluster, node) (
              rate(hwc_host_cycles_total[5m])
              and rate(hwc_host_instructions_total[5m])
            ) > 0
          )
      - record: node:hwc_instructions:rate5m
        expr: |-
          sum by (cluster, node) (
            rate(hwc_host_instructions_total[5m])
            and rate(hwc_host_cycles_total[5m])
          )
      - record: node:hwc_cycles:rate5m
        expr: |-
          sum by (cluster, node) (
            rate(hwc_host_cycles_total[5m])
            and rate(hwc_host_instructions_total[5m])
          )
      - record: node:hwc_cache_misses_per_reference_by_level:ratio_rate5m
        expr: |-
          sum by (cluster, node, cache_level) (
            (
              rate(hwc_host_cache_misses_total[5m])
              and rate(hwc_host_cache_references_total[5m])
            )
            * on (cluster, node, instance) group_left (cache_level)
            topk by (cluster, node, instance) (1, last_over_time(hwc_event_cache_info[5m]))
          )
          /
          (
            sum by (cluster, node, cache_level) (
              (
                rate(hwc_host_cache_references_total[5m])
                and rate(hwc_host_cache_misses_total[5m])
              )
              * on (cluster, node, instance) group_left (cache_level)
              topk by (cluster, node, instance) (1, last_over_time(hwc_event_cache_info[5m]))
            ) > 0
          )
      - record: node:hwc_cache_misses_per_reference:ratio_rate5m
        expr: |-
          sum by (cluster, node) (
            rate(hwc_host_cache_misses_total[5m])
            and rate(hwc_host_cache_references_total[5m])
          )
          /
          (
            sum by (cluster, node) (
              rate(hwc_host_cache_references_total[5m])
              and rate(hwc_host_cache_misses_total[5m])
            ) > 0
          )
          unless on (cluster, node) count by (cluster, node) (node:hwc_cache_misses_per_reference_by_level:ratio_rate5m) > 1
      - record: node:hwc_branch_misses_per_branch:ratio_rate5m
        expr: |-
          sum by (cluster, node) (
            rate(hwc_host_branch_misses_total[5m])
            and rate(hwc_host_branches_total[5m])
          )
          /
          (
            sum by (cluster, node) (
              rate(hwc_host_branches_total[5m])
              and rate(hwc_host_branch_misses_total[5m])
            ) > 0
          )
  - name: hwc-exporter.namespace
    interval: 1m
    rules:
      - record: namespace:hwc_cpu_seconds:rate5m
        expr: |-
          sum by (cluster, namespace) (
            label_replace(
              rate(hwc_namespace_cpu_seconds_total[5m]),
              "namespace", "", "namespace", "[[]other]"
            )
            or on (cluster, node, instance)
            (rate(hwc_pod_cpu_seconds_total[5m]))
          )
      - record: namespace:hwc_ipc:ratio_rate5m
        expr: |-
          sum by (cluster, namespace) (
            label_replace(
              rate(hwc_namespace_instructions_total[5m])
              and rate(hwc_namespace_cycles_total[5m]),
              "namespace", "", "namespace", "[[]other]"
            )
            or on (cluster, node, instance)
            (
              rate(hwc_pod_instructions_total[5m])
              and rate(hwc_pod_cycles_total[5m])
            )
          )
          /
          (
            sum by (cluster, namespace) (
              label_replace(
                rate(hwc_namespace_cycles_total[5m])
                and rate(hwc_namespace_instructions_total[5m]),
                "namespace", "", "namespace", "[[]other]"
              )
              or on (cluster, node, instance)
              (
                rate(hwc_pod_cycles_total[5m])
                and rate(hwc_pod_instructions_total[5m])
              )
            ) > 0
          )
      - record: namespace:hwc_instructions:rate5m
        expr: |-
          sum by (cluster, namespace) (
            label_replace(
              rate(hwc_namespace_instructions_total[5m])
              and rate(hwc_namespace_cycles_total[5m]),
              "namespace", "", "namespace", "[[]other]"
            )
            or on (cluster, node, instance)
            (
              rate(hwc_pod_instructions_total[5m])
              and rate(hwc_pod_cycles_total[5m])
            )
          )
      - record: namespace:hwc_cycles:rate5m
        expr: |-
          sum by (cluster, namespace) (
            label_replace(
              rate(hwc_namespace_cycles_total[5m])
              and rate(hwc_namespace_instructions_total[5m]),
              "namespace", "", "namespace", "[[]other]"
            )
            or on (cluster, node, instance)
            (
              rate(hwc_pod_cycles_total[5m])
              and rate(hwc_pod_instructions_total[5m])
            )
          )
      - record: namespace:hwc_cache_misses_per_reference_by_level:ratio_rate5m
        expr: |-
          sum by (cluster, namespace, cache_level) (
            (
              label_replace(
                rate(hwc_namespace_cache_misses_total[5m])
                and rate(hwc_namespace_cache_references_total[5m]),
                "namespace", "", "namespace", "[[]other]"
              )
              or on (cluster, node, instance)
              (
                rate(hwc_pod_cache_misses_total[5m])
                and rate(hwc_pod_cache_references_total[5m])
              )
            )
            * on (cluster, node, instance) group_left (cache_level)
            topk by (cluster, node, instance) (1, last_over_time(hwc_event_cache_info[5m]))
          )
          /
          (
            sum by (cluster, namespace, cache_level) (
              (
                label_replace(
                  rate(hwc_namespace_cache_references_total[5m])
                  and rate(hwc_namespace_cache_misses_total[5m]),
                  "namespace", "", "namespace", "[[]other]"
                )
                or on (cluster, node, instance)
                (
                  rate(hwc_pod_cache_references_total[5m])
                  and rate(hwc_pod_cache_misses_total[5m])
                )
              )
              * on (cluster, node, instance) group_left (cache_level)
              topk by (cluster, node, instance) (1, last_over_time(hwc_event_cache_info[5m]))
            ) > 0
          )
      - record: namespace:hwc_cache_misses_per_reference:ratio_rate5m
        expr: |-
          sum by (cluster, namespace) (
            label_replace(
              rate(hwc_namespace_cache_misses_total[5m])
              and rate(hwc_namespace_cache_references_total[5m]),
              "namespace", "", "namespace", "[[]other]"
            )
            or on (cluster, node, instance)
            (
              rate(hwc_pod_cache_misses_total[5m])
              and rate(hwc_pod_cache_references_total[5m])
            )
          )
          /
          (
            sum by (cluster, namespace) (
              label_replace(
                rate(hwc_namespace_cache_references_total[5m])
                and rate(hwc_namespace_cache_misses_total[5m]),
                "namespace", "", "namespace", "[[]other]"
              )
              or on (cluster, node, instance)
              (
                rate(hwc_pod_cache_references_total[5m])
                and rate(hwc_pod_cache_misses_total[5m])
              )
            ) > 0
          )
          unless on (cluster, namespace) count by (cluster, namespace) (namespace:hwc_cache_misses_per_reference_by_level:ratio_rate5m) > 1
      - record: namespace:hwc_branch_misses_per_branch:ratio_rate5m
        expr: |-
          sum by (cluster, namespace) (
            label_replace(
              rate(hwc_namespace_branch_misses_total[5m])
              and rate(hwc_namespace_branches_total[5m]),
              "namespace", "", "namespace", "[[]other]"
            )
            or on (cluster, node, instance)
            (
              rate(hwc_pod_branch_misses_total[5m])
              and rate(hwc_pod_branches_total[5m])
            )
          )
          /
          (
            sum by (cluster, namespace) (
              label_replace(
                rate(hwc_namespace_branches_total[5m])
                and rate(hwc_namespace_branch_misses_total[5m]),
                "namespace", "", "namespace", "[[]other]"
              )
              or on (cluster, node, instance)
              (
                rate(hwc_pod_branches_total[5m])
                and rate(hwc_pod_branch_misses_total[5m])
              )
            ) > 0
          )
  - name: hwc-exporter.workload
    interval: 1m
    rules:
      - record: workload:hwc_cpu_seconds:rate5m
        expr: |-
          sum by (cluster, namespace, workload, workload_kind) (
            (rate(hwc_workload_cpu_seconds_total{workload!="", workload!="[other]"}[5m]))
            or on (cluster, node, instance)
            (
              (rate(hwc_pod_cpu_seconds_total[5m]))
              * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
              topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
            )
          )
      - record: workload:hwc_ipc:ratio_rate5m
        expr: |-
          sum by (cluster, namespace, workload, workload_kind) (
            (
              rate(hwc_workload_instructions_total{workload!="", workload!="[other]"}[5m])
              and rate(hwc_workload_cycles_total{workload!="", workload!="[other]"}[5m])
            )
            or on (cluster, node, instance)
            (
              (
                rate(hwc_pod_instructions_total[5m])
                and rate(hwc_pod_cycles_total[5m])
              )
              * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
              topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
            )
          )
          /
          (
            sum by (cluster, namespace, workload, workload_kind) (
              (
                rate(hwc_workload_cycles_total{workload!="", workload!="[other]"}[5m])
                and rate(hwc_workload_instructions_total{workload!="", workload!="[other]"}[5m])
              )
              or on (cluster, node, instance)
              (
                (
                  rate(hwc_pod_cycles_total[5m])
                  and rate(hwc_pod_instructions_total[5m])
                )
                * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
                topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
              )
            ) > 0
          )
      - record: workload:hwc_instructions:rate5m
        expr: |-
          sum by (cluster, namespace, workload, workload_kind) (
            (
              rate(hwc_workload_instructions_total{workload!="", workload!="[other]"}[5m])
              and rate(hwc_workload_cycles_total{workload!="", workload!="[other]"}[5m])
            )
            or on (cluster, node, instance)
            (
              (
                rate(hwc_pod_instructions_total[5m])
                and rate(hwc_pod_cycles_total[5m])
              )
              * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
              topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
            )
          )
      - record: workload:hwc_cycles:rate5m
        expr: |-
          sum by (cluster, namespace, workload, workload_kind) (
            (
              rate(hwc_workload_cycles_total{workload!="", workload!="[other]"}[5m])
              and rate(hwc_workload_instructions_total{workload!="", workload!="[other]"}[5m])
            )
            or on (cluster, node, instance)
            (
              (
                rate(hwc_pod_cycles_total[5m])
                and rate(hwc_pod_instructions_total[5m])
              )
              * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
              topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
            )
          )
      - record: workload:hwc_cache_misses_per_reference_by_level:ratio_rate5m
        expr: |-
          sum by (cluster, namespace, workload, workload_kind, cache_level) (
            (
              (
                rate(hwc_workload_cache_misses_total{workload!="", workload!="[other]"}[5m])
                and rate(hwc_workload_cache_references_total{workload!="", workload!="[other]"}[5m])
              )
              or on (cluster, node, instance)
              (
                (
                  rate(hwc_pod_cache_misses_total[5m])
                  and rate(hwc_pod_cache_references_total[5m])
                )
                * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
                topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
              )
            )
            * on (cluster, node, instance) group_left (cache_level)
            topk by (cluster, node, instance) (1, last_over_time(hwc_event_cache_info[5m]))
          )
          /
          (
            sum by (cluster, namespace, workload, workload_kind, cache_level) (
              (
                (
                  rate(hwc_workload_cache_references_total{workload!="", workload!="[other]"}[5m])
                  and rate(hwc_workload_cache_misses_total{workload!="", workload!="[other]"}[5m])
                )
                or on (cluster, node, instance)
                (
                  (
                    rate(hwc_pod_cache_references_total[5m])
                    and rate(hwc_pod_cache_misses_total[5m])
                  )
                  * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
                  topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
                )
              )
              * on (cluster, node, instance) group_left (cache_level)
              topk by (cluster, node, instance) (1, last_over_time(hwc_event_cache_info[5m]))
            ) > 0
          )
      - record: workload:hwc_cache_misses_per_reference:ratio_rate5m
        expr: |-
          sum by (cluster, namespace, workload, workload_kind) (
            (
              rate(hwc_workload_cache_misses_total{workload!="", workload!="[other]"}[5m])
              and rate(hwc_workload_cache_references_total{workload!="", workload!="[other]"}[5m])
            )
            or on (cluster, node, instance)
            (
              (
                rate(hwc_pod_cache_misses_total[5m])
                and rate(hwc_pod_cache_references_total[5m])
              )
              * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
              topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
            )
          )
          /
          (
            sum by (cluster, namespace, workload, workload_kind) (
              (
                rate(hwc_workload_cache_references_total{workload!="", workload!="[other]"}[5m])
                and rate(hwc_workload_cache_misses_total{workload!="", workload!="[other]"}[5m])
              )
              or on (cluster, node, instance)
              (
                (
                  rate(hwc_pod_cache_references_total[5m])
                  and rate(hwc_pod_cache_misses_total[5m])
                )
                * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
                topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
              )
            ) > 0
          )
          unless on (cluster, namespace, workload, workload_kind) count by (cluster, namespace, workload, workload_kind) (workload:hwc_cache_misses_per_reference_by_level:ratio_rate5m) > 1
      - record: workload:hwc_branch_misses_per_branch:ratio_rate5m
        expr: |-
          sum by (cluster, namespace, workload, workload_kind) (
            (
              rate(hwc_workload_branch_misses_total{workload!="", workload!="[other]"}[5m])
              and rate(hwc_workload_branches_total{workload!="", workload!="[other]"}[5m])
            )
            or on (cluster, node, instance)
            (
              (
                rate(hwc_pod_branch_misses_total[5m])
                and rate(hwc_pod_branches_total[5m])
              )
              * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
              topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
            )
          )
          /
          (
            sum by (cluster, namespace, workload, workload_kind) (
              (
                rate(hwc_workload_branches_total{workload!="", workload!="[other]"}[5m])
                and rate(hwc_workload_branch_misses_total{workload!="", workload!="[other]"}[5m])
              )
              or on (cluster, node, instance)
              (
                (
                  rate(hwc_pod_branches_total[5m])
                  and rate(hwc_pod_branch_misses_total[5m])
                )
                * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
                topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
              )
            ) > 0
          )
      - record: workload:hwc_cpu_unthrottled_wait_seconds:rate5m
        expr: |-
          sum by (cluster, namespace, workload, workload_kind) (
            (
              clamp_min(rate(hwc_workload_cpu_wait_seconds_total{workload!="", workload!="[other]"}[5m]) - rate(hwc_workload_cpu_throttled_seconds_total{workload!="", workload!="[other]"}[5m]), 0)
              or rate(hwc_workload_cpu_wait_seconds_total{workload!="", workload!="[other]"}[5m])
            )
            or on (cluster, node, instance)
            (
              (
                clamp_min(rate(hwc_pod_cpu_wait_seconds_total[5m]) - rate(hwc_pod_cpu_throttled_seconds_total[5m]), 0)
                or rate(hwc_pod_cpu_wait_seconds_total[5m])
              )
              * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
              topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
            )
          )
      - record: workload:hwc_cpu_throttled_wait_seconds:rate5m
        expr: |-
          sum by (cluster, namespace, workload, workload_kind) (
            (
              rate(hwc_workload_cpu_wait_seconds_total{workload!="", workload!="[other]"}[5m]) < rate(hwc_workload_cpu_throttled_seconds_total{workload!="", workload!="[other]"}[5m])
              or rate(hwc_workload_cpu_throttled_seconds_total{workload!="", workload!="[other]"}[5m])
            )
            or on (cluster, node, instance)
            (
              (
                rate(hwc_pod_cpu_wait_seconds_total[5m]) < rate(hwc_pod_cpu_throttled_seconds_total[5m])
                or rate(hwc_pod_cpu_throttled_seconds_total[5m])
              )
              * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
              topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
            )
          )
      - record: workload:hwc_io_wait_seconds:rate5m
        expr: |-
          sum by (cluster, namespace, workload, workload_kind) (
            (rate(hwc_workload_io_wait_seconds_total{workload!="", workload!="[other]"}[5m]))
            or on (cluster, node, instance)
            (
              (rate(hwc_pod_io_wait_seconds_total[5m]))
              * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
              topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
            )
          )
      - record: workload:hwc_memory_wait_seconds:rate5m
        expr: |-
          sum by (cluster, namespace, workload, workload_kind) (
            (rate(hwc_workload_memory_wait_seconds_total{workload!="", workload!="[other]"}[5m]))
            or on (cluster, node, instance)
            (
              (rate(hwc_pod_memory_wait_seconds_total[5m]))
              * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
              topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
            )
          )
      - record: workload:hwc_kernel_wait_seconds:rate5m
        expr: |-
          sum by (cluster, namespace, workload, workload_kind) (
            (rate(hwc_workload_kernel_wait_seconds_total{workload!="", workload!="[other]"}[5m]))
            or on (cluster, node, instance)
            (
              (rate(hwc_pod_kernel_wait_seconds_total[5m]))
              * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
              topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
            )
          )
      - record: workload:hwc_cpu_wait_duration_seconds:p99_rate5m
        expr: |-
          (
            histogram_quantile(
              0.99,
              sum by (cluster, namespace, workload, workload_kind) (
                (rate(hwc_workload_cpu_wait_duration_seconds{workload!="", workload!="[other]"}[5m]))
                or on (cluster, node, instance)
                (
                  (rate(hwc_pod_cpu_wait_duration_seconds[5m]))
                  * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
                  topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
                )
              )
            ) >= 0
            or
            histogram_quantile(
              0.99,
              sum by (cluster, namespace, workload, workload_kind, le) (
                (rate(hwc_workload_cpu_wait_duration_seconds_bucket{workload!="", workload!="[other]"}[5m]))
                or on (cluster, node, instance)
                (
                  (rate(hwc_pod_cpu_wait_duration_seconds_bucket[5m]))
                  * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
                  topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
                )
              )
            ) >= 0
          )
  - name: hwc-exporter.pod
    interval: 1m
    rules:
      - record: pod:hwc_cpu_seconds:rate5m
        expr: |-
          sum by (cluster, namespace, workload, workload_kind, node, pod, pod_uid) (
            (rate(hwc_pod_cpu_seconds_total[5m]))
            * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
            topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
          )
      - record: pod:hwc_ipc:ratio_rate5m
        expr: |-
          sum by (cluster, namespace, workload, workload_kind, node, pod, pod_uid) (
            (
              rate(hwc_pod_instructions_total[5m])
              and rate(hwc_pod_cycles_total[5m])
            )
            * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
            topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
          )
          /
          (
            sum by (cluster, namespace, workload, workload_kind, node, pod, pod_uid) (
              (
                rate(hwc_pod_cycles_total[5m])
                and rate(hwc_pod_instructions_total[5m])
              )
              * on (cluster, pod_uid) group_left (namespace, workload, workload_kind)
              topk by (cluster, pod_uid) (1, last_over_time(hwc_pod_info{workload!=""}[5m]))
            ) > 0
          )
  - name: hwc-exporter.norm
    interval: 2m
    rules:
      - record: workload:hwc_ipc:ratio_rate1d_offset1h
        expr: |-
          sum_over_time(workload:hwc_instructions:rate5m[1d] offset 1h)
          /
          (sum_over_time(workload:hwc_cycles:rate5m[1d] offset 1h) > 0)
          and count_over_time(workload:hwc_cycles:rate5m[1d] offset 1h) >= 60
