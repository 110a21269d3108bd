import { expect, test } from 'vitest';
import { CPU_SCOPES } from '../../src/series/scopes/cpus.js';

// Two sockets of two cores, each with two threads.
const cpus = Array.from({ length: 8 }, (_, id) => ({
  cpu: { id, socket: id >> 2, core: (id >> 1) & 1, caches: [] },
}));

/** The scopes at which a counter of this event has a series. */
function scopesWith(event) {
  const plan = { counters: [{ event }] };
  return CPU_SCOPES.filter(({ name }) => ['host', 'socket', 'core', 'cpu'].includes(name))
    .filter(({ rule }) => !rule({ plan }).meaningless({ cpus }).includes(0))
    .map(({ name }) => name);
}

const uncore = (readers) => ({ encodings: [{ kind: 'uncore', cpus: readers }] });

test.each([
  ['a counter that is no event', undefined, ['host', 'socket', 'core', 'cpu']],
  [
    'an event of one kind of core',
    { encodings: [{ kind: 'core', cpus: [0] }] },
    ['host', 'socket', 'core', 'cpu'],
  ],
  ['an event that the threads of a core share', { percore: true, encodings: [] }, ['host', 'socket', 'core']],
  ['an uncore event of each core', uncore([0, 2, 4, 6]), ['host', 'socket', 'core']],
  ['an uncore event of each socket', uncore([0, 4]), ['host', 'socket']],
  ['an uncore event of the whole machine', uncore([0]), ['host']],
])('%s has series only at the scopes where it means something', (_, event, scopes) => {
  expect(scopesWith(event)).toEqual(scopes);
});
