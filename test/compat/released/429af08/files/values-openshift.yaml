# For OpenShift, and for other clusters with CRI-O, where the last two settings do no harm.
# Not run: it has only been rendered and checked against the schemas of Kubernetes.

privileges:
  # CRI-O's default profile blocks perf_event_open and bpf. docs/deployment.md shows how to allow only those two.
  seccompProfile:
    type: Unconfined

podSecurityContext:
  # SELinux lets the usual container_t use neither perf events nor BPF.
  seLinuxOptions:
    type: spc_t

rbac:
  # No other built-in SCC allows a host path together with added capabilities. The container stays unprivileged.
  securityContextConstraints: privileged
