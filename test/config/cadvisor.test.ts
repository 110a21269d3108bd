import { expect, test } from 'vitest';
import { checkFile } from '../../src/config/check-file.js';
import { vmWithoutPmu } from '../support/machines.js';
import { scriptedHost } from '../support/scripted-host.js';
import { temporaryTree } from '../support/tree.js';

async function planOf(content: unknown) {
  const host = scriptedHost();
  host.write({ 'perf.json': JSON.stringify(content, null, '\t') });
  return (await host.configure({ 'events.cadvisor-file': 'perf.json', screen: 'scheduling' })).plan;
}

test("cAdvisor's file gives named, custom, grouped and uncore events", async () => {
  const { counters, bundles } = await planOf({
    core: {
      events: [['instructions', 'remote_reads'], 'ref-cycles'],
      custom_events: [
        { type: 4, config: ['0x12a', '010'], name: 'remote_reads' },
        { type: 4, config: ['1'], name: 'unused' },
      ],
    },
    uncore: {
      events: ['uncore_imc/writes', 'uncore_imc_1/cas_count_read', 'uncore_gone/writes'],
      custom_events: [{ config: ['0xf005'], name: 'writes' }],
    },
  });
  const added = counters.slice(-6);
  expect(
    added.map(({ metric, event }) => [
      metric.name,
      ...event.encodings.map(({ attributes: a }) => `${a.type}:${a.config}:${a.config1}`),
    ]),
  ).toEqual([
    ['instructions', '0:1:0'],
    ['remote_reads', '4:298:8'],
    ['ref_cycles', '0:9:0'],
    ['uncore_imc_writes', '20:61445:0', '21:61445:0'],
    ['uncore_imc_1_cas_count_read_bytes', '21:52997:0'],
    ['uncore_gone'],
  ]);
  expect(bundles).toEqual([
    { counters: added.slice(0, 2).map((counter) => counters.indexOf(counter)), strict: true },
  ]);
});

function check(content: unknown) {
  const files = { 'perf.json': JSON.stringify(content), 'c.yaml': 'events.cadvisor-file: perf.json' };
  return checkFile(`${temporaryTree(files)}/c.yaml`, new Map());
}

test('a custom event that equals a default one is exported under both names', async () => {
  const content = {
    core: { events: ['moves'], custom_events: [{ name: 'moves', type: 1, config: ['0x4'] }] },
  };
  expect((await check(content)).warnings).toEqual([]);
  const { start, kernel } = scriptedHost({ ...vmWithoutPmu(), 'perf.json': JSON.stringify(content) });
  const { read } = await start({ 'events.cadvisor-file': 'perf.json', scope: 'host' });
  kernel.run({ cpu: 0 }, { counts: { 'cpu-migrations': 7 } });
  const { value } = await read();
  expect([value('host', 'moves'), value('host', 'cpu_migrations')]).toEqual([7, 7]);
});

test('it is read as Go reads it: keys in any case, every form of number, and empty parts', async () => {
  const { counters } = await planOf({
    Core: {
      Events: [[], 'a'],
      Custom_Events: [{ Name: 'a', Type: 4, Config: ['0b1_01', '0o17', '1_000', '9'] }, { config: null }],
    },
    uncore: null,
  });
  expect(counters.at(-1).event.encodings[0].attributes).toMatchObject({
    config: 5n,
    config1: 15n,
    config2: 1000n,
  });
});

test('a key that cAdvisor ignores is a warning', async () => {
  expect((await check({ cores: {}, core: { event: [] } })).warnings).toEqual([
    expect.stringMatching(/perf\.json:1: the key "cores" is ignored; did you mean "core"/),
    expect.stringContaining('"event" is ignored; did you mean "events"'),
  ]);
});

test.each([
  [{ core: { events: ['a'], custom_events: [{ name: 'a' }] } }, /perf\.json:4: .*has no config/],
  [{ core: { custom_events: [{ name: 'a', config: ['zz'] }] } }, /perf\.json:\d+: .*write a number/],
])('a mistake in it has its line', async (content, message) => {
  await expect(planOf(content)).rejects.toThrow(message);
});
