# For Talos Linux.
# Not run: it has only been rendered and checked against the schemas of Kubernetes.
#
# Talos enforces the baseline Pod Security Standard, so first:
#   kubectl label namespace NAMESPACE pod-security.kubernetes.io/enforce=privileged
# Its services, in /system and /podruntime, are in the cgroup scope by default.

privileges:
  # Talos sets kernel.perf_event_paranoid to 3, which a kernel without Debian's patch treats as 2.
  # Turn this on only if the pods stay not ready.
  sysAdmin: false

config:
  # A node booted with lockdown=confidentiality refuses the bpf engine. This then takes the perf engine.
  engine: auto
