#!/bin/bash
# Prints the path of the benchmark's cAdvisor, and builds it if the cache has none.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
# shellcheck source=test/system/cache.sh
source "$here/../../test/system/cache.sh"

build() {
  if [ ! -e /usr/include/perfmon/pfmlib.h ]; then
    echo "bench: cAdvisor needs libpfm's headers; install libpfm4-dev" >&2
    exit 1
  fi
  go build -C "$here" -buildvcs=false -tags libpfm -o "$PWD/cadvisor" .
}

shopt -s inherit_errexit
folder=$(cached cadvisor build "$here"/{main.go,go.mod,go.sum})
echo "$folder/cadvisor"
