#!/bin/bash
# Prints a folder with the programs of Kubernetes and etcd, as conda-forge builds them.
set -euo pipefail

source "$(dirname "$(realpath "$0")")/../cache.sh"

fetch() {
  if ! command -v micromamba > /dev/null; then
    echo 'setup: the cluster needs micromamba on PATH, to fetch Kubernetes and etcd from conda-forge' >&2
    exit 1
  fi
  micromamba create --yes --quiet --root-prefix "$PWD/root" --prefix "$PWD/env" --override-channels --channel conda-forge \
    kubernetes-{server,node,client}=1.34.3 etcd=3.4.16
  cp env/bin/{etcd,kubectl,kubelet,kube-{apiserver,controller-manager,proxy,scheduler}} .
  rm -rf env root
}

cached kubernetes fetch "$0"
