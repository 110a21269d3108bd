#!/bin/bash
# Prints the releases of the kernel matrix, one a line: the newest 6.1, 6.12 and backport that Debian serves today,
# and the one that withholds the counter-reading helper, for as long as Debian serves that.
set -euo pipefail

arch=amd64
here=$(dirname "$(realpath "$0")")
source "$here/../cache.sh"
source "$here/debian.sh"

look_up() {
  list_packages
  {
    for newest in linux-image-amd64 linux-image-6.12-amd64 "linux-image-amd64/$backports"; do release_of "$newest"; done
    private apt-cache pkgnames linux-image-6.12.122+ | sed -n 's/^linux-image-\(.*+deb12-amd64\)$/\1/p'
  } | sort -uV > releases
  rm -rf "$work"
}

cat "$(cached kernel-matrix look_up "$here"/{kernels.sh,debian.sh} <(date -u +%F))/releases"
