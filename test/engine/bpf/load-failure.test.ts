import { constants } from 'node:os';
import { expect, test } from 'vitest';
import { diagnoseLoad, refusedHelperIn } from '../../../src/engine/bpf/load-failure.js';

const ROOT = { capabilities: { perfmon: true, bpf: true, sysAdmin: true }, seccomp: false };
const PERFMON_ONLY = { capabilities: { perfmon: true, bpf: false, sysAdmin: false }, seccomp: true };

/** What libbpf prints when the verifier refuses a program for this reason. */
const refusal = (reason: string) =>
  [
    "libbpf: prog 'flush': -- BEGIN PROG LOAD LOG --",
    '2320: (b7) r4 = 24',
    reason,
    'processed 5027 insns (limit 1000000) max_states_per_insn 4 total_states 276',
    '-- END PROG LOAD LOG --',
    "libbpf: prog 'flush': failed to load: -22",
  ].join('\n');

function diagnose(errno: keyof typeof constants.errno, log = '', facts = {}) {
  const host = { permissions: ROOT, release: '6.12.9-amd64', hasBtf: true, ...facts };
  return diagnoseLoad('loading its program', -constants.errno[errno], log, host);
}

test.each(['EINVAL', 'EACCES', 'E2BIG'])(
  "the verifier's refusal with %s is quoted, and gets no remedy",
  (errno) => {
    expect(diagnose(errno, refusal("R1 invalid mem access 'scalar'"))).toEqual({
      cause: "the kernel's verifier refused its program: R1 invalid mem access 'scalar'",
    });
  },
);

test.each([
  ['too few descriptors', 'EMFILE', '', { release: '5.4.0' }, /ulimit -Hn/],
  [
    'an old kernel',
    'EINVAL',
    refusal('invalid func unknown#158'),
    { release: '5.10.0-32' },
    /5\.11.*5\.10\.0/,
  ],
  ['lockdown', 'EINVAL', refusal('unknown func bpf_probe_read_kernel#113'), {}, /lockdown=integrity/],
  ['a missing capability', 'EPERM', '', { permissions: PERFMON_ONLY }, /CAP_BPF/],
  ['a seccomp profile', 'EPERM', '', { permissions: { ...ROOT, seccomp: true } }, /seccomp/],
  ['a kernel without BTF', 'ESRCH', '', { hasBtf: false }, /CONFIG_DEBUG_INFO_BTF/],
  ['a kernel without BPF', 'ENOSYS', '', {}, /CONFIG_BPF_SYSCALL/],
  ['maps that are too large', 'ENOMEM', '', {}, /--bpf\.map-size/],
])('%s has its own remedy', (_, errno, log, facts, remedy) => {
  expect(diagnose(errno, log, facts).remedy).toMatch(remedy);
});

test('an error of no known cause gets no remedy', () => {
  expect(diagnose('EBUSY')).toEqual({ cause: 'loading its program failed with EBUSY' });
});

test.each(['unknown func', 'program of this type cannot use helper'])(
  'a helper is found after "%s"',
  (words) => {
    expect(refusedHelperIn(refusal(`${words} bpf_perf_event_read_value#55`))).toBe(
      'bpf_perf_event_read_value',
    );
  },
);
