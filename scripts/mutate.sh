#!/bin/bash
# Runs the mutation tester, Stryker.   Usage: mutate.sh [counting|series] [STRYKER OPTION...]
# It is installed into the cache folder, because no other command needs its many packages.
set -euo pipefail
cd "$(dirname "$0")/.."
. test/system/cache.sh

install_stryker() {
  npm install --prefix . --ignore-scripts --no-audit --no-fund \
    @stryker-mutator/core@9.6.1 @stryker-mutator/vitest-runner@9.6.1 vitest@4.1.12
}

if [[ ${1:--} != -* ]]; then
  export HWC_MUTATE=$1
  shift
fi
stryker=$(cached stryker install_stryker scripts/mutate.sh)/node_modules/.bin/stryker
# The scripted kernel takes one function from the addon.
[ -f build/Release/hwc.node ] || npm run build
exec "$stryker" run test/mutation/stryker.config.js "$@"
