scope:
- host
- socket
- core
- cgroup
- pod
- container
- namespace
- workload
scrape-interval: 15s
