#!/bin/bash
# Usage: build.sh [RELEASE]
# Prints a folder with model_pmu.ko, which it first builds for the amd64 guest's kernel if either has changed.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
source "$here/../../cache.sh"

image=$("$here/../image.sh" amd64 "${1:-}")
sources=("$here"/Kbuild "$here"/*.[ch])

compile() {
  mkdir work
  cp "${sources[@]}" work/
  make -s -j2 -C "$image"/headers/usr/src/linux-headers-*-amd64 M="$PWD/work" CONFIG_DEBUG_INFO_BTF_MODULES= modules
  strip --strip-debug -o model_pmu.ko work/model_pmu.ko
  rm -r work
}

cached model-pmu compile "$0" "$image/vmlinuz" "${sources[@]}"
