import { host, shell } from '../../support/machine.js';
import { temporaryTree } from '../../support/tree.js';

/** What a machine lacks that has libbpf only because systemd or iproute2 needs it. */
export const BPF_TOOLCHAIN = 'bin/clang* bin/llvm* lib/llvm* include/bpf lib/*/libbpf.so lib/*/libbpf.a';

/** The start of a command that runs in a mount namespace whose /usr lacks the files that `globs` match. */
export async function withoutFiles(globs: string) {
  const layer = temporaryTree();
  // To overlayfs, this device stands for a deleted file.
  await shell(
    host,
    'cd /usr; for file in $2; do mkdir -p "$1/$(dirname "$file")"; mknod "$1/$file" c 0 0; done',
    layer,
    globs,
  );
  const script = 'mount -t overlay -o "lowerdir=$0:/usr" overlay /usr && exec "$@"';
  return ['unshare', '--mount', '--propagation', 'private', 'sh', '-c', script, layer];
}
