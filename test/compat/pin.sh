#!/bin/bash
# Usage: pin.sh COMMIT [VITEST_OPTION...]
# Pins a release: runs today's compatibility tests on a build of that commit, and adds what they see to released/.
set -euo pipefail
cd "$(dirname "$(realpath "$0")")/../.."
source test/system/cache.sh

clone=$PWD
commit=$(git rev-parse --verify "$1^{commit}")
release=${commit:0:7}
shift

build() {
  git -C "$clone" archive "$commit" | tar -x
  npm ci --ignore-scripts
  npm run build
}
product=$(cached "release-$release" build <(echo "$commit"))

rm -r "$product/test"
cp -r test vitest.config.ts "$product"
cd "$product"
export HWC_RECORD_RELEASE=$release
# The system tests come first, because the others read the files that they keep.
node_modules/.bin/vitest run --project host test/system/compat.test.ts "$@"
node_modules/.bin/vitest run --project unit test/compat "$@"
cp -r "test/compat/released/$release" "$clone/test/compat/released/"
