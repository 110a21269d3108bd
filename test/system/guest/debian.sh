# shellcheck shell=bash
# Takes a guest's parts from Debian's binary packages. The caller sets `arch`; results go to the working directory.

guest=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
backports=trixie-backports
# In load order. One that the kernel package lacks is built in.
modules=(virtio_ring virtio virtio_pci_{legacy,modern}_dev virtio_pci virtio_console netfs fscache 9pnet 9pnet_virtio 9p loop)

# With a state of its own, apt leaves the host's package database and architectures alone.
private() {
  "$1" -qq -o Dir::State="$work" -o Dir::State::status="$work/status" -o Dir::Cache="$work" \
    -o Dir::Etc::sourcelist="$work/sources.list" -o Dir::Etc::sourceparts=/dev/null \
    -o APT::Architecture="$arch" -o APT::Architectures="$arch" -o APT::Sandbox::User="$(id -un)" "${@:2}"
}

# Lists the Debian suites that the host uses, and the backports from the same mirror. Apt takes no backport unasked.
list_packages() {
  work=$PWD/work
  mkdir -p "$work"/{lists,archives}/partial
  : > "$work/status"
  apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE)' 'Identifier: Packages' |
    awk -v backports=$backports '$2 ~ /^bookworm(-updates|-security)?$/ {print} $2 == "bookworm" {print $1, backports}' |
    sort -u | sed 's|.*|deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] & main|' > "$work/sources.list"
  private apt-get update
}

# Usage: release_of METAPACKAGE[/SUITE]   Prints the kernel's release, as uname does.
release_of() {
  private apt-cache depends "$1" | grep -oP -m 1 'Depends: linux-image-\K\S+'
}

# Usage: unpack FOLDER PACKAGE...
unpack() {
  local file
  mkdir "$work/download"
  (cd "$work/download" && private apt-get download "${@:2}")
  for file in "$work"/download/*.deb; do dpkg -x "$file" "$1"; done
  rm -r "$work/download"
}

# Usage: parts_of PACKAGE KINDS   Prints a package and those of its dependencies that are linux-KIND-….
parts_of() {
  echo "$1"
  private apt-cache depends "$1" | grep -oP "Depends: \Klinux-($2)-\S+" || true
}

# QEMU also boots a plain ELF kernel, which spares the emulated CPU seconds of decompressing.
decompress_kernel() {
  # The boot protocol's header gives the size of the set-up code, and the place of the compressed kernel after it.
  local sectors offset length
  read -r sectors < <(od -An -tu1 -j $((0x1f1)) -N 1 vmlinuz)
  read -r offset length < <(od -An -tu4 -j $((0x248)) -N 8 vmlinuz)
  # The payload ends with its own length. zstd reads xz too.
  dd if=vmlinuz iflag=skip_bytes,count_bytes skip=$(((sectors + 1) * 512 + offset)) count=$((length - 4)) status=none |
    zstd -dq > vmlinux
}

pack_initrd() {
  local initrd=$work/initrd index
  mkdir -p "$initrd"/{bin,modules}
  for index in "${!modules[@]}"; do
    find "$work/kernel" -name "${modules[index]}.ko*" | while read -r file; do
      xz -dcf "$file" > "$initrd/modules/$((10 + index))-${modules[index]}.ko"
    done
  done
  find "$work/kernel" -type f -path '*/bin/busybox' -exec cp {} "$initrd/bin/" \;
  install -m 755 "$guest/init" "$initrd/init"
  (cd "$initrd" && find . | cpio -o -H newc --quiet) > initrd.cpio
}

# Usage: unpack_kernel RELEASE   Makes vmlinuz and initrd.cpio, and for amd64 vmlinux.
unpack_kernel() {
  local packages
  mapfile -t packages < <(parts_of "linux-image-$1" 'binary|modules')
  unpack "$work/kernel" "${packages[@]}" busybox-static
  find "$work/kernel" -type f -name 'vmlinuz*' -exec cp {} vmlinuz \;
  pack_initrd
  [ "$arch" != amd64 ] || decompress_kernel
}

# Usage: unpack_headers RELEASE
# They are fetched with the kernel, because the archive may have dropped this release by the time they are needed.
unpack_headers() {
  local packages
  mapfile -t packages < <(parts_of "linux-headers-$1" 'headers|kbuild')
  unpack headers "${packages[@]}"
  # Debian's Makefile names the common headers by the path at which they would be installed.
  sed -i "s|/usr/src/|\$(dir \$(abspath \$(lastword \$(MAKEFILE_LIST))))../|" "headers/usr/src/linux-headers-$1/Makefile"
}
