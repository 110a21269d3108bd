#!/bin/bash
# Usage: image.sh arm64|amd64 [RELEASE]
# Prints the folder of a guest's image, which it first assembles from Debian's binary packages if need be.
# Both hold vmlinuz and initrd.cpio. arm64 also has a userland in root/; amd64 runs the host's, and has
# its kernel uncompressed as vmlinux and, unless that is a backport, its headers in headers/.
# RELEASE is one that kernels.sh prints. Without it, the kernel is Debian's default.
set -euo pipefail

arch=${1:?usage: image.sh arm64|amd64 [RELEASE]}
release=${2:-}
here=$(dirname "$(realpath "$0")")
source "$here/../cache.sh"
source "$here/debian.sh"

node_version=20.20.2
userland=(linux-perf tiptop libbpf-dev libstdc++6)

unpack_userland() {
  local file
  private apt-get install -y --download-only --no-install-recommends "${userland[@]}"
  for file in "$work"/archives/*.deb; do dpkg -x "$file" root; done
  file=$(cd "$work" && npm pack --silent "node-linux-$arch@$node_version")
  tar -xzf "$work/$file" -C root/usr --strip-components=1 package/bin/node
  mkdir -p root/{bin,proc,sys,dev,tmp,run}
  ln -sf /run/bin/busybox root/bin/sh
}

assemble() {
  list_packages
  : "${release:=$(release_of "linux-image-$arch")}"
  unpack_kernel "$release"
  if [ "$arch" = arm64 ]; then
    unpack_userland
  elif [[ $release != *+deb13* ]]; then
    unpack_headers "$release"
  fi
  rm -rf "$work"
}

cached "guest-$arch${release:+-$release}" assemble "$here"/{image.sh,debian.sh,init}
