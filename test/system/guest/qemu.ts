import type { ModelName } from './model-pmu.js';
import type { Architecture } from './stage.js';

export interface GuestOptions {
  /** arm64 has a PMU that counts cycles and instructions; amd64 has none, and runs the host's userland. */
  arch: Architecture;
  /** For amd64, one of `matrixKernels` in place of Debian's default. */
  kernel?: string;
  /**
   * 16 CPUs instead of one: 2 sockets (each a NUMA node) × 2 dies or clusters × 2 cores × 2 threads.
   * With more than one CPU the emulated PMU leaks counts between them.
   */
  twoSockets?: boolean;
  /** Two CPUs instead of one, each a socket of its own. This boots much sooner than `twoSockets`. */
  twoSmallSockets?: boolean;
  cgroup?: 'v1' | 'v2';
  /** Gives the amd64 guest a model PMU, which model-pmu.ts controls. */
  pmu?: ModelName;
  /** For amd64 with one CPU. Each instruction takes a nanosecond, timers are never late, and idle time is skipped. */
  exactTimers?: boolean;
  /** For amd64. The host's systemd is the first process, with none of the host's services. */
  init?: 'sh' | 'systemd';
}

const BOARDS = {
  arm64: {
    // -icount makes the instruction counter exist; shift=1 makes each instruction take two cycles.
    qemu: ['qemu-system-aarch64', '-M', 'virt,gic-version=3', '-cpu', 'cortex-a72', '-icount', 'shift=1'],
    kernel: 'vmlinuz',
    console: 'ttyAMA0',
    belowSocket: 'clusters',
  },
  amd64: {
    qemu: ['qemu-system-x86_64', '-M', 'q35'],
    kernel: 'vmlinux',
    console: 'ttyS0',
    belowSocket: 'dies',
  },
};

/** Parameters of the guests' kernels. */
const FOR_SPEED = [
  // Page-table isolation would empty the emulator's caches at every system call.
  'mitigations=off',
  // The emulator translates code anew for each address that it is loaded at.
  'norandmaps',
  'init_on_alloc=0',
  'cryptomgr.notests',
  // This spares each CPU a check of its clock against the others.
  'tsc=reliable',
];

/** Only the identity in /proc/cpuinfo changes. The instruction set stays Nehalem's. */
const X86_CPUS: Record<ModelName, string[]> = {
  generic: ['-cpu', 'Nehalem'],
  zen4: ['-cpu', 'Nehalem,vendor=AuthenticAMD,family=25,model=17'],
  'sapphire-rapids': ['-cpu', 'Nehalem,model=143'],
  'alder-lake': ['-cpu', 'Nehalem,model=151', '-smp', '2,cores=2'],
};

function twoSocketFlags(belowSocket: string) {
  const node = (index: number, cpus: string) => [
    ['-object', `memory-backend-ram,id=memory${index},size=512M`],
    ['-numa', `node,memdev=memory${index},cpus=${cpus}`],
  ];
  return [['-smp', `16,sockets=2,${belowSocket}=2,cores=2,threads=2`], ...node(0, '0-7'), ...node(1, '8-15')];
}

function share(tag: string, path: string) {
  return ['-virtfs', `local,mount_tag=${tag},security_model=none,multidevs=remap,readonly=on,path=${path}`];
}

/** The guest has no network, and cannot write to the host. Its agent speaks on QEMU's standard input and output. */
export function qemuCommand(
  { arch, twoSockets, twoSmallSockets, cgroup = 'v2', pmu, exactTimers, init = 'sh' }: GuestOptions,
  paths: { image: string; stage: string; console: string },
) {
  if (arch !== 'amd64' && (pmu || exactTimers)) throw new Error('pmu and exactTimers need the amd64 guest');
  if (exactTimers && (twoSockets || twoSmallSockets || pmu === 'alder-lake'))
    throw new Error('with exact timers the guest boots only with one CPU');
  const board = BOARDS[arch];
  // Sixteen CPUs would each time their delay loop. The model PMU needs a true one.
  const forSpeed = twoSockets && !pmu ? [...FOR_SPEED, 'lpj=4000000'] : FOR_SPEED;
  return [
    board.qemu,
    arch === 'amd64' ? X86_CPUS[pmu ?? 'generic'] : [],
    // With a thread per CPU, QEMU 7.2 can keep a breakpoint of the kernel's code patching, and the guest hangs.
    ['-accel', 'tcg,thread=single'],
    exactTimers ? ['-icount', 'shift=0,sleep=off'] : [],
    ['-m', '1G', '-nodefaults', '-nic', 'none', '-display', 'none', '-no-reboot'],
    ...(twoSockets ? twoSocketFlags(board.belowSocket) : []),
    twoSmallSockets ? ['-smp', '2,sockets=2'] : [],
    ['-kernel', `${paths.image}/${board.kernel}`, '-initrd', `${paths.image}/initrd.cpio`],
    [
      '-append',
      `console=${board.console} quiet panic=-1 ${forSpeed.join(' ')} hwc_cgroup=${cgroup} hwc_init=${init}`,
    ],
    ['-serial', `file:${paths.console}`],
    share('root', arch === 'amd64' ? '/' : `${paths.image}/root`),
    share('stage', paths.stage),
    ['-chardev', 'stdio,id=agent', '-device', 'virtio-serial-pci', '-device', 'virtserialport,chardev=agent'],
  ].flat();
}
