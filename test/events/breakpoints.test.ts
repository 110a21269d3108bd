import { expect, test } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { eventKey } from '../../src/events/identity.js';
import { machinePaths, vmWithoutPmu } from '../support/machines.js';

const catalog = () => new EventCatalog(machinePaths(vmWithoutPmu()));
const namesIn = (list: string) =>
  catalog()
    .parse(list)
    .map(({ events }) => events.map(({ name }) => name));

test.for([
  ['mem:0x1000', { config1: 0x1000n, config2: 4n, breakpointType: 3, excludeKernel: false }],
  ['mem:4096/8:w', { config1: 0x1000n, config2: 8n, breakpointType: 2 }],
  ['mem:0xffffffff81000000:r:k', { config1: 0xffffffff81000000n, breakpointType: 1, excludeUser: true }],
  ['mem:0x1000:u', { breakpointType: 3, excludeKernel: true }],
  ['mem:0x1000:x', { config2: process.arch === 'arm64' ? 4n : 8n, breakpointType: 4 }],
  ['mem:0x1000/2:rw/name=hits/u', { config2: 2n, breakpointType: 3, excludeKernel: true }],
])('%s', ([text, attributes]) => {
  expect(catalog().event(text).encodings[0].attributes).toMatchObject({ type: 5, config: 0n, ...attributes });
});

test("a length's slash opens no terms", () => {
  expect(namesIn('mem:0x10/8:w,{mem:0x20/1,cs},mem:0x30/name=a,percore/,mem:0x40/4/name=b/')).toEqual([
    ['mem:0x10/8:w'],
    ['mem:0x20/1', 'cs'],
    ['a'],
    ['b'],
  ]);
});

test('breakpoints that differ only in their kind of access are two counters', () => {
  expect(eventKey(catalog().event('mem:0x10:w'))).not.toBe(eventKey(catalog().event('mem:0x10:rw')));
});
