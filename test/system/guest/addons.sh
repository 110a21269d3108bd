#!/bin/bash
# Prints a folder with the addons for the arm64 guest, which it first cross-compiles if their sources have changed.
set -euo pipefail

here=$(dirname "$(realpath "$0")")
source "$here/../cache.sh"

package=$(realpath "$here/../../..")
node_prefix=$(dirname "$(dirname "$(node -p process.execPath)")")

# Usage: addon NAME SOURCE_OR_FLAG...   The defines are those of binding.gyp.
addon() {
  aarch64-linux-gnu-g++ -std=gnu++17 -O2 -shared -fPIC -pthread -fvisibility=hidden \
    -DNAPI_VERSION=8 -DNAPI_CPP_EXCEPTIONS -DNODE_ADDON_API_CPP_EXCEPTIONS_ALL \
    -I "$node_prefix/include/node" -I "$package/node_modules/node-addon-api" \
    "${@:2}" -o "$1.node"
}

compile() {
  local guest
  guest=$("$here/image.sh" arm64)/root
  addon hwc "$package"/native/*.cc
  addon hwc_bpf "$package"/native/bpf/*.cc "$guest"/usr/lib/aarch64-linux-gnu/lib{bpf,elf,z}.a
  # BPF programs are the same for every little-endian machine.
  cp "$package"/build/Release/*.bpf.o .
}

mapfile -t sources < <(find "$package/native" -type f | sort)
cached addons-arm64 compile "$0" "$package/package-lock.json" "${sources[@]}"
