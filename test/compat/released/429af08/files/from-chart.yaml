scope:
- host
- socket
- core
- cgroup
- pod
- container
- namespace
- workload
