#!/bin/bash
# Prints an npm cache with all that building and installing the package fetch, so that the tests can do both offline.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
source "$here/../cache.sh"
package=$(realpath "$here/../../..")

fill() {
  local flags=(--cache "$PWD" --ignore-scripts --no-audit --no-fund --loglevel=error)
  mkdir work
  cp "$package"/package{,-lock}.json work
  cd work
  npm ci --include=dev "${flags[@]}"
  # Whoever installs the package has no lock file, and may get newer indirect dependencies.
  rm -r node_modules package-lock.json
  npm pkg delete devDependencies
  npm install "${flags[@]}"
  # A program that uses the library has copies of its own, which can be older than ours.
  npm install "${flags[@]}" prom-client@14.2.0 @opentelemetry/sdk-metrics@2.0.1 @opentelemetry/exporter-metrics-otlp-http@0.202.0
  cd ..
  rm -r work
}

cached npm-cache fill "$0" "$package/package-lock.json"
