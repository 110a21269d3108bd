#!/bin/bash
# Fetches what the tests of the package, the image and the chart need, so that they run with no network.
set -euo pipefail

for tool in helm operator-models npm-cache base-images prometheus3; do
  "$(dirname "$0")/../ship/$tool.sh" > /dev/null
done
