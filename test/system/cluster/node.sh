#!/bin/bash
# The first process of the node's namespaces, which run.sh starts. It keeps the host out of reach, and then runs the daemons.
set -euo pipefail

if [ $$ != 1 ] || [ -n "$(ip -oneline address)" ]; then
  echo 'node.sh: not in new pid and network namespaces' >&2
  exit 1
fi
hostname "$NODE"

# The host's cgroup trees are mounted again, rooted at the node's cgroup. To mount a controller that the host has not, such as
# perf_event, would take it from the host's v2 tree.
trees=$(awk '$3 ~ /^cgroup2?$/ && $2 ~ /^\/sys\/fs\/cgroup/ {print $2, $3, $4}' /proc/mounts)
umount --recursive /sys
mount -t sysfs sysfs /sys
mount -o remount,bind,ro /sys
mount -t tmpfs -o mode=755 tmpfs /sys/fs/cgroup
while read -r folder type options; do
  mkdir "$folder"
  mount -t "$type" -o "$options" "$type" "$folder"
done <<< "$trees"

# The root is read-only, but for $STATE and the folders that live in it.
mount --bind "$STATE" "$STATE"
mount -t tmpfs tmpfs /run
for folder in /var/lib /var/log; do
  mkdir -p "$STATE$folder"
  mount --bind "$STATE$folder" "$folder"
done
mount -o remount,bind,ro /
export TMPDIR=/run

# Sysctls are read-only, but for those of this network namespace. The six that the kubelet insists on writing are plain files.
mount --bind /proc/sys /proc/sys
mount --bind /proc/sys/net /proc/sys/net
mount -o remount,bind,ro /proc/sys
mkdir /run/sysctl
for name in vm/overcommit_memory vm/panic_on_oom kernel/panic kernel/panic_on_oops kernel/keys/root_max{keys,bytes}; do
  cat "/proc/sys/$name" > "/run/sysctl/${name##*/}"
  mount --bind "/run/sysctl/${name##*/}" "/proc/sys/$name"
done
# The kubelet needs shared mounts. They were made private first, so their peer groups are new and nothing reaches the host.
mount --make-rshared /

# There is no link to the host, and no default route.
ip link set lo up
ip link add node0 type bridge
ip address add "$NODE_IP/24" dev node0
ip link set node0 up
ip route add 10.96.0.0/16 dev node0

cd "$STATE"
mkdir cni manifests
cat > cni/pods.conflist << END
{"cniVersion": "1.0.0", "name": "pods", "plugins": [{"type": "bridge", "bridge": "cni0", "isDefaultGateway": true,
  "ipam": {"type": "host-local", "ranges": [[{"subnet": "10.244.0.0/24"}]]}}]}
END
cat > containerd.toml << END
version = 2
# On a disk, the image takes much longer to unpack and to remove.
root = "/run/containerd-root"
disabled_plugins = ["io.containerd.internal.v1.opt"]
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "localhost/hwc-exporter:sandbox"
restrict_oom_score_adj = true
disable_apparmor = true
cni.bin_dir = "/usr/lib/cni"
cni.conf_dir = "$STATE/cni"
END
cat > kubelet.yaml << END
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
authentication: {x509: {clientCAFile: pki/ca.crt}}
tlsCertFile: pki/kubelet.crt
tlsPrivateKeyFile: pki/kubelet.key
containerRuntimeEndpoint: unix:///run/containerd/containerd.sock
cgroupDriver: cgroupfs
staticPodPath: manifests
volumePluginDir: $STATE/volume-plugins
resolvConf: ""
failSwapOn: false
oomScoreAdj: 0
maxOpenFiles: $(ulimit -Hn)
# A changed ConfigMap would otherwise take a minute to reach its pods, and the node ten seconds to be ready.
syncFrequency: 5s
nodeStatusUpdateFrequency: 2s
# The images cannot be pulled again, and how full the host's disk is must not matter.
imageGCHighThresholdPercent: 100
evictionHard: {memory.available: 100Mi}
END

# Usage: keep NAME COMMAND...
# Starts the command again whenever it ends, but not while NAME.hold exists. NAME.pid has its pid in the node.
keep() {
  while :; do
    if [ ! -e "$1.hold" ]; then
      "${@:2}" &>> "log/$1.log" &
      echo $! > "$1.pid"
      wait $! || true
    fi
    sleep 0.5
  done &
}

etcd=http://127.0.0.1:2379
keep containerd containerd --config containerd.toml
keep etcd etcd --data-dir /run/etcd --listen-client-urls $etcd --advertise-client-urls $etcd --listen-peer-urls http://127.0.0.1:2380
keep apiserver kube-apiserver --etcd-servers $etcd --advertise-address "$NODE_IP" --bind-address "$NODE_IP" \
  --service-cluster-ip-range 10.96.0.0/16 --authorization-mode Node,RBAC --enable-admission-plugins NodeRestriction \
  --client-ca-file pki/ca.crt --tls-cert-file pki/apiserver.crt --tls-private-key-file pki/apiserver.key \
  --service-account-issuer https://kubernetes.default.svc --service-account-key-file pki/service-accounts.key \
  --service-account-signing-key-file pki/service-accounts.key --kubelet-certificate-authority pki/ca.crt \
  --kubelet-client-certificate pki/admin.crt --kubelet-client-key pki/admin.key --kubelet-preferred-address-types InternalIP
until kubectl --kubeconfig pki/admin.conf get --raw /readyz &> /dev/null; do sleep 0.5; done
keep controller-manager kube-controller-manager --kubeconfig pki/controller-manager.conf --leader-elect=false --secure-port 0 \
  --root-ca-file pki/ca.crt --service-account-private-key-file pki/service-accounts.key --use-service-account-credentials \
  --flex-volume-plugin-dir "$STATE/volume-plugins"
keep scheduler kube-scheduler --kubeconfig pki/scheduler.conf --leader-elect=false --secure-port 0
keep kubelet kubelet --config kubelet.yaml --kubeconfig pki/kubelet.conf --node-ip "$NODE_IP"
# The conntrack flags keep it from writing limits that belong to the whole host.
keep proxy kube-proxy --kubeconfig pki/proxy.conf --proxy-mode iptables --cluster-cidr 10.244.0.0/24 --oom-score-adj 0 \
  --conntrack-max-per-core 0 --conntrack-tcp-timeout-established 0 --conntrack-tcp-timeout-close-wait 0
wait
