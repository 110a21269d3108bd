// A fast disk's wait can end between the reads of a thread's three files.
import { expect, test, vi } from 'vitest';
import { readWaitChannel } from '../../src/host/blocked-thread.js';
import { ThreadSampler } from '../../src/source/watch/thread-sampler.js';
import { temporaryTree } from '../support/tree.js';

vi.mock('../../src/host/blocked-thread.js', { spy: true });

const IN_PAGE_FAULT = '-1 0x7ffc00000000 0x400000';

function kindsSeen(syscall: string, wchan: string, state: string) {
  const procfs = temporaryTree({
    '7/task/7/syscall': syscall,
    '7/task/7/wchan': wchan,
    '7/task/7/stat': `7 (web) ${state} ${Array(49).fill(0).join(' ')}\n`,
  });
  const sampler = new ThreadSampler({ procfs, sysfs: procfs, cgroupfs: procfs });
  sampler.round([{ pid: 7, tid: 7 }]);
  return Array.from(sampler.byThread.get(7).blocks.values(), ({ kind }) => kind);
}

test.each([
  ['folio_wait_bit_common', ['io']],
  ['try_charge_memcg', ['memory']],
  ['futex_wait_queue', ['futex']],
  ['do_nanosleep', ['timer']],
  // Only the state tells whether this is a stall or a sleep.
  ['some_driver_wait', []],
  ['0', []],
])('a thread that was in %s, and runs by the time its state is read, gives %j', (wchan, kinds) => {
  expect(kindsSeen(IN_PAGE_FAULT, wchan, 'R')).toEqual(kinds);
});

test('a thread that was between two waits when its wait channel was read is seen in the next', () => {
  vi.mocked(readWaitChannel).mockReturnValueOnce(undefined).mockReturnValueOnce(undefined);
  expect(kindsSeen(IN_PAGE_FAULT, 'folio_wait_bit_common', 'D')).toEqual(['io']);
});

test('a thread that ran at first is not taken to be blocked', () => {
  expect(kindsSeen('running', 'folio_wait_bit_common', 'D')).toEqual([]);
});
