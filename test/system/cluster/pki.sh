#!/bin/bash
# Fills the working directory with a throwaway CA, and a certificate and a kubeconfig for each part of the cluster.
set -euo pipefail

key=(-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2)
openssl req -x509 "${key[@]}" -subj /CN=test-ca -keyout ca.key -out ca.crt
openssl ecparam -name prime256v1 -genkey -noout -out service-accounts.key

# Usage: issue NAME SUBJECT [ALTERNATIVE-NAMES]
issue() {
  openssl req -x509 "${key[@]}" -CA ca.crt -CAkey ca.key -subj "$2" -keyout "$1.key" -out "$1.crt" \
    -addext basicConstraints=CA:FALSE -addext extendedKeyUsage=serverAuth,clientAuth ${3:+-addext "subjectAltName=$3"}
  cat > "$1.conf" << END
apiVersion: v1
kind: Config
current-context: test
contexts: [{name: test, context: {cluster: test, user: $1}}]
clusters: [{name: test, cluster: {server: "https://$NODE_IP:6443", certificate-authority: ca.crt}}]
users: [{name: $1, user: {client-certificate: $1.crt, client-key: $1.key}}]
END
}
issue apiserver /CN=kube-apiserver "IP:$NODE_IP,IP:10.96.0.1"
issue admin /O=system:masters/CN=admin
issue kubelet "/O=system:nodes/CN=system:node:$NODE" "IP:$NODE_IP"
issue controller-manager /CN=system:kube-controller-manager
issue scheduler /CN=system:kube-scheduler
issue proxy /CN=system:kube-proxy
