#!/bin/bash
# Prints a folder with Prometheus 3. Debian's Prometheus is older than the OTLP receiver and start timestamps.
set -euo pipefail
shopt -s inherit_errexit

here=$(dirname "$(realpath "$0")")
source "$here/../cache.sh"
source "$here/../go.sh"

build() {
  require_go 'Prometheus 3' 1.26
  go mod init tools
  go get github.com/prometheus/prometheus/cmd/prometheus@v0.316.0
  # The tests name their targets, so the cloud providers' service discovery, most of the build, is left out.
  go build -tags remove_all_sd -ldflags='-s -w' github.com/prometheus/prometheus/cmd/prometheus
  rm go.mod go.sum
}

cached prometheus3 build "$0"
