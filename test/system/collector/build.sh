#!/bin/bash
# Prints the path of the tests' OpenTelemetry Collector, and builds it if the cache has none.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
# shellcheck source=test/system/cache.sh
source "$here/../cache.sh"
# shellcheck source=test/system/go.sh
source "$here/../go.sh"

build() {
  require_go 'the OpenTelemetry Collector' "$(sed -n 's/^go //p' "$here/go.mod")"
  go build -C "$here" -buildvcs=false -ldflags='-s -w' -o "$PWD/collector" .
}

shopt -s inherit_errexit
folder=$(cached collector build "$here"/{main.go,go.mod,go.sum})
echo "$folder/collector"
