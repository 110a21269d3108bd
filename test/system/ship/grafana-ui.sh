#!/bin/bash
# Prints a folder with Grafana's panel libraries installed in it. At 450 MB, they are too large for the project's package.json.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
source "$here/../cache.sh"
manifests=("$here"/../dashboards/page/package{,-lock}.json)

fetch() {
  cp "${manifests[@]}" .
  npm ci --ignore-scripts --no-audit --no-fund --loglevel=error
}

cached grafana-ui fetch "$0" "${manifests[@]}"
