#!/bin/bash
# Prints a folder with a gRPC client and api.proto, the interface through which the kubelet drives a runtime.
set -euo pipefail
shopt -s inherit_errexit

here=$(dirname "$(realpath "$0")")
source "$here/../cache.sh"
source "$here/../go.sh"

fetch() {
  local module=k8s.io/cri-api@v0.34.1
  require_go 'the CRI client' 1.26
  go mod download "$module"
  cp "$(go env GOMODCACHE)/$module/pkg/apis/runtime/v1/api.proto" .
  npm install --prefix . --ignore-scripts --no-audit --no-fund --loglevel=error @grpc/grpc-js@1.14.0 @grpc/proto-loader@0.8.0
}

cached cri-client fetch "$0"
