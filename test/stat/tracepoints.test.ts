import { constants } from 'node:os';
import { expect, test } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { machinePaths, tracepointFiles, twoSockets, vmWithoutPmu } from '../support/machines.js';
import { ScriptedKernel } from '../support/scripted-kernel.js';
import { scriptedStat } from './scripted.js';

const machine = () => ({
  ...twoSockets(),
  ...tracepointFiles({ 'net:receive': 1, 'net:send': 2, 'irq:entry': 3 }),
});

test('a filter is for every tracepoint of the last -e, on every CPU, and several must all hold', () => {
  const line = '-C 0,1 -e irq:entry -e {net:*} --filter len>9 --filter len<99 -e irq:entry --filter irq==4';
  const { kernel } = scriptedStat(line, machine());
  const both = ['(len>9) && (len<99)', '(len>9) && (len<99)'];
  expect([...kernel.groups.values()].map(({ filters }) => filters)).toEqual([
    [],
    [],
    both,
    both,
    ['irq==4'],
    ['irq==4'],
  ]);
});

test('a filter that the kernel rejects is an error, and leaves nothing open', () => {
  const kernel = Object.assign(new ScriptedKernel(), { setFilter: () => -constants.errno.EINVAL });
  expect(() => scriptedStat('-a -e cs -e net:receive --filter size>9', machine(), kernel)).toThrow(
    'rejects the filter "size>9" of "net:receive"; tracefs lists its fields in "events/net/receive/format"',
  );
  expect(kernel.descriptors).toBe(0);
});

test('tracefs is mounted only for a tracepoint, and only if no mount is found', () => {
  const root = `${machinePaths(machine()).sysfs}/kernel/tracing`;
  let mounts = 0;
  const mountTracefs = () => {
    mounts++;
    return root;
  };
  const without = new EventCatalog(machinePaths(vmWithoutPmu()), { mountTracefs });
  without.event('cs');
  new EventCatalog(machinePaths(machine()), { mountTracefs }).event('net:send');
  expect(mounts).toBe(0);
  expect(without.event('net:send').encodings[0].attributes.config).toBe(2n);
});
