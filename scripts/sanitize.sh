#!/bin/bash
# Runs the tests of the addons under AddressSanitizer and UBSan, in a copy, so that build/ stays as it is.
set -euo pipefail
cd "$(dirname "$0")/.."
node scripts/build.js

copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
cp -r bin dist native scripts src test binding.gyp package.json package-lock.json vitest.config.ts "$copy"
ln -s "$PWD/node_modules" "$copy"
cd "$copy"

sanitizers='-fsanitize=address,undefined -fno-sanitize-recover=all'
CXXFLAGS="-O0 $sanitizers" LDFLAGS=$sanitizers node scripts/build.js build
# Node leaves its own memory for the kernel to free, which would all pass for leaks.
ASAN_OPTIONS=detect_leaks=0 LD_PRELOAD="$(g++ -print-file-name=libasan.so) $(g++ -print-file-name=libstdc++.so)" \
  node_modules/.bin/vitest run test/engine/{addon,held-command}.test.ts test/doctor/live.test.ts \
  test/export/prometheus/family-text.test.ts test/system/bpf-loader.test.ts
