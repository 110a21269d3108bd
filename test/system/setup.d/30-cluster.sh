#!/bin/bash
# Fetches Kubernetes and etcd now, so that no test's time limit has to cover it.
exec "$(dirname "$0")/../cluster/tools.sh" > /dev/null
