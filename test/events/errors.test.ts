import fc from 'fast-check';
import { expect, test } from 'vitest';
import { AbsentEventError } from '../../src/events/errors.js';
import { UsageError } from '../../src/support/errors.js';
import { arm64Clusters, hybrid, twoSockets, vmWithoutPmu } from '../support/machines.js';
import { catalogOf } from './catalogs.js';

function refusal(catalog, list: string) {
  try {
    catalog.parse(list);
    return undefined;
  } catch (error) {
    return error;
  }
}

test('a malformed or misspelt event is wrong on any host', () => {
  const { catalog } = catalogOf();
  for (const [list, words] of [
    ['cs,cycels:u', '"cycels:u": there is no such event; did you mean "cycles"?'],
    ['CYCLES', 'did you mean "cycles"?'],
    ['L1-icache-stores', 'no such event'],
    ['', 'an event is missing'],
    ['cs,,faults', 'stray comma'],
    ['{}', 'an event is missing'],
    ['{cs,faults', 'closing "}"'],
    ['{cs,{faults}}', 'do not nest'],
    ['cpu/event=1', 'closing "/"'],
    ['cs faults', 'write it like'],
    ['cpu-wiat', 'did you mean "cpu-wait"?'],
    ['cpu-wait:u', 'cpu-wait comes from the scheduler, not from perf, and takes no modifiers'],
    ['{cycles,cpu-throttled}:k', 'takes no modifiers, nor those of a group'],
    ['cpu-wait/config=1/', 'no term "config"'],
    ['cycles:x', '"x" is not a modifier'],
    ['cycles:user', '"s" is not a modifier'],
    ['{cs}:uu', 'too many times'],
    ['cycles:pppp', 'too many times'],
    ['r12345678123456789', '16 hex digits'],
    ['cpu/evnt=1/', 'did you mean "event"?'],
    ['cpu/mem-loads,edeg/', 'did you mean "edge"?'],
    ['cpu/event=256/', 'at most 0xff'],
    ['cpu/config=0x10000000000000000/', 'at most 0xffffffffffffffff'],
    ['cpu/event=3c/', 'write a number'],
    ['cpu/event=/', 'not a term'],
    ['cpu/mem-loads,instructions/', 'two events'],
    ['cycles/nmae=x/', 'did you mean "name"?'],
    ['cycles/name/', 'needs a value'],
    ['cycles/percore=2/', '0 or 1'],
    ['*/config=1/', 'cannot be added up'],
    ['sched:*/name=x/', 'cannot share one name'],
    ['mem:0x1000:wx', 'write r, w, rw or x'],
    ['mem:0x1000/0', 'write a length'],
    ['mem:0x10000000000000000', 'more than 64 bits'],
    ['mem:0x10g0', 'write a breakpoint like'],
    ['a\x1b[2J', '"a\\x1b[2J"'],
    ['a'.repeat(2000), 'longer than 1024'],
    ['cs,'.repeat(30_000), 'longer than 65536'],
    [`${'cs,'.repeat(10_000)}cs`, 'more than 10000 events'],
  ]) {
    const error = refusal(catalog, list);
    expect(error?.message).toContain(words);
    expect(error.constructor, words).toBe(UsageError);
  }
});

test.each([
  ['cpu/event=0x3c/', vmWithoutPmu, 'no PMU, as is usual'],
  ['cpu/event=0x3c/', hybrid, 'it has cpu_atom, cpu_core'],
  ['uncore_icm/clockticks/', twoSockets, 'did you mean "uncore_imc"?'],
  ['power/energy-pgk/', twoSockets, 'did you mean "energy-pkg"?'],
  ['cpu_atom/slots/', hybrid, 'no "slots" on cpu_atom'],
  ['tsc', arm64Clusters, 'no event of that name'],
  ['energy-pkg', vmWithoutPmu, 'hwc-exporter list'],
  ['sched:sched_switch', vmWithoutPmu, 'mount -t tracefs'],
  ['sched:sched_swich', twoSockets, 'did you mean "sched:sched_switch"?'],
  ['block:*', twoSockets, 'no such tracepoint'],
])('%s is absent from %o', (list, machine, words) => {
  const error = refusal(catalogOf(machine()).catalog, list);
  expect(error).toBeInstanceOf(AbsentEventError);
  expect(error.message).toContain(`"${list}"`);
  expect(error.message).toContain(words);
});

test('any text parses or is refused with a UsageError', () => {
  const { catalog } = catalogOf();
  const pieces = fc.constantFrom(
    ...[
      'cycles',
      'cpu/',
      'imc/',
      'sched:',
      'event=',
      'name=',
      'mem-loads',
      'config',
      'r1',
      '0x',
      '9',
      'u',
      'LLC-',
    ],
    ...['constructor', '__proto__', '..', ..."/,:{}='*?[]- \n\0é"],
  );
  const soup = fc.array(pieces, { maxLength: 8 }).map((parts) => parts.join(''));
  const terms = soup.map((text) => `cpu/${text}/`);
  fc.assert(
    fc.property(fc.oneof(soup, terms, fc.string({ unit: 'binary' })), (list) => {
      const error = refusal(catalog, list);
      if (error) expect(error).toBeInstanceOf(UsageError);
      else expect(catalog.parse(list)[0].events[0].encodings).not.toEqual([]);
    }),
    { seed: 1, numRuns: 5000 },
  );
});
