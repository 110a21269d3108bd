#!/bin/bash
# Usage: run.sh STATE CGROUP NODE
# Runs a one-node cluster in namespaces of its own, below this new cgroup of each tree, and with its files in the folder STATE.
# Prints the pid of the node's first process. When the input ends, as it does if the caller dies, it removes everything.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
export STATE=$1 CGROUP=$2 NODE=$3 NODE_IP=10.200.0.1

if [ ! -d /sys/fs/cgroup/memory ] || [ ! -d /sys/fs/cgroup/unified ]; then
  echo 'the cluster needs a host with hybrid cgroups' >&2
  exit 1
fi
mapfile -t trees < <(findmnt --raw --noheadings --types cgroup,cgroup2 --output TARGET | grep ^/sys/fs/cgroup/)

remove() {
  # The kernel ends all of a pid namespace with its first process. Its mounts, links and rules then go too.
  [ -z "${first-}" ] || kill -KILL "$first" || true
  wait
  for tree in "${trees[@]}"; do
    [ ! -d "$tree/$CGROUP" ] || find "$tree/$CGROUP" -depth -type d -delete
  done
  rm -rf --one-file-system "$STATE"
}
trap remove EXIT

for tree in "${trees[@]}"; do mkdir "$tree/$CGROUP"; done
for file in cpus mems; do cat "/sys/fs/cgroup/cpuset/cpuset.$file" > "/sys/fs/cgroup/cpuset/$CGROUP/cpuset.$file"; done
echo 6G > "/sys/fs/cgroup/memory/$CGROUP/memory.limit_in_bytes"
# By default the whole node would weigh as much as one process of the host.
echo 4096 > "/sys/fs/cgroup/cpu/$CGROUP/cpu.shares"

mkdir "$STATE"/{log,pki}
(cd "$STATE/pki" && "$here/pki.sh")

(
  for tree in "${trees[@]}"; do echo $BASHPID > "$tree/$CGROUP/cgroup.procs"; done
  exec unshare --mount --propagation private --net --pid --cgroup --uts --ipc --mount-proc --kill-child "$here/node.sh"
) >&2 &
until first=$(pgrep --parent $!); do
  kill -0 $!
  sleep 0.05
done
echo "$first"
read -r || true
