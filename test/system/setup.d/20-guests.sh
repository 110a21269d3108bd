#!/bin/bash
# Builds the guests' images and the model PMU now, so that no test's time limit has to cover a download.
set -euo pipefail

guest=$(dirname "$0")/../guest
for arch in arm64 amd64; do
  "$guest/image.sh" "$arch" > /dev/null
done
"$guest/model-pmu/build.sh" > /dev/null
kernels=$("$guest/kernels.sh")
for kernel in $kernels; do
  "$guest/image.sh" amd64 "$kernel" > /dev/null
done
"$guest/model-pmu/build.sh" "$(grep -m 1 '^6\.12\.' <<< "$kernels")" > /dev/null
