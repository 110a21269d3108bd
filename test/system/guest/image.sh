#!/bin/bash
# Usage: image.sh arm64|amd64
# Prints the folder of a guest's image, which it first assembles from Debian's binary packages if need be.
# Both hold vmlinuz and initrd.cpio. arm64 also has a userland in root/; amd64 runs the host's, and has
# its kernel's headers in headers/ and the kernel uncompressed as vmlinux.
set -euo pipefail

arch=${1:?usage: image.sh arm64|amd64}
here=$(dirname "$(realpath "$0")")
source "$here/../cache.sh"

node_version=20.20.2
userland=(linux-perf tiptop libbpf-dev libstdc++6)
# In load order. One that the kernel package lacks is built in.
modules=(virtio_ring virtio virtio_pci_{legacy,modern}_dev virtio_pci virtio_console netfs fscache 9pnet 9pnet_virtio 9p)

# With a state of its own, apt leaves the host's package database and architectures alone.
private() {
  "$1" -qq -o Dir::State="$work" -o Dir::State::status="$work/status" -o Dir::Cache="$work" \
    -o APT::Architecture="$arch" -o APT::Architectures="$arch" -o APT::Sandbox::User="$(id -un)" "${@:2}"
}

unpack_kernel() {
  local package
  package=$(private apt-cache depends "linux-image-$arch" | awk '/Depends:/ && !seen++ {print $2}')
  (cd "$work" && private apt-get download "$package" busybox-static)
  dpkg -x "$work"/linux-image-*.deb "$work/kernel"
  dpkg -x "$work"/busybox-static_*.deb "$work/busybox"
  cp "$work"/kernel/boot/vmlinuz-* vmlinuz
}

# QEMU also boots a plain ELF kernel, which spares the emulated CPU seconds of decompressing.
decompress_kernel() {
  local offset
  offset=$(LC_ALL=C grep -obUaP -m 1 '\xfd7zXZ\x00' vmlinuz | awk -F: 'NR == 1 {print $1}')
  xz -dc --single-stream < <(tail -c "+$((offset + 1))" vmlinuz) > vmlinux
}

# They are fetched with the kernel, because the archive may have dropped this release by the time they are needed.
unpack_headers() {
  local release packages file
  release=$(basename "$work"/kernel/lib/modules/*)
  mapfile -t packages < <(private apt-cache depends "linux-headers-$release" | grep -oP 'Depends: \Klinux-(headers|kbuild)\S+')
  (cd "$work" && private apt-get download "linux-headers-$release" "${packages[@]}")
  for file in "$work"/linux-{headers,kbuild}-*.deb; do dpkg -x "$file" headers; done
  # Debian's Makefile names the common headers by the path at which they would be installed.
  echo "include \$(CURDIR)/../linux-headers-${release%-*}-common/Makefile" > "headers/usr/src/linux-headers-$release/Makefile"
}

pack_initrd() {
  local initrd=$work/initrd index
  mkdir -p "$initrd"/{bin,modules}
  for index in "${!modules[@]}"; do
    find "$work/kernel" -name "${modules[index]}.ko*" | while read -r file; do
      xz -dcf "$file" > "$initrd/modules/$((10 + index))-${modules[index]}.ko"
    done
  done
  find "$work/busybox" -type f -path '*/bin/busybox' -exec cp {} "$initrd/bin/" \;
  install -m 755 "$here/init" "$initrd/init"
  (cd "$initrd" && find . | cpio -o -H newc --quiet) > initrd.cpio
}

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
  work=$PWD/work
  mkdir -p "$work"/{lists,archives}/partial
  : > "$work/status"
  private apt-get update
  unpack_kernel
  pack_initrd
  if [ "$arch" = arm64 ]; then
    unpack_userland
  else
    unpack_headers
    decompress_kernel
  fi
  rm -rf "$work"
}

cached "guest-$arch" assemble "$here/image.sh" "$here/init"
