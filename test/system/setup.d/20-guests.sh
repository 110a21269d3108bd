#!/bin/bash
# Builds the guests' images and the model PMU now, so that no test's time limit has to cover a download.
set -euo pipefail

for arch in arm64 amd64; do
  "$(dirname "$0")/../guest/image.sh" "$arch" > /dev/null
done
"$(dirname "$0")/../guest/model-pmu/build.sh" > /dev/null
