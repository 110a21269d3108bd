// Generates the `config` part of the chart's values.schema.json. `vitest -u` rewrites it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SETTINGS, type Section } from '../../src/config/schema.js';
import { SCOPES } from '../../src/series/scopes/index.js';
import { givenByFlag, type Setting } from '../../src/support/setting.js';
import { runCli } from '../support/exporter.js';
import { run } from '../support/machine.js';
import { PACKAGE_ROOT } from '../support/product.js';
import { temporaryTree } from '../support/tree.js';

const FILE = join(PACKAGE_ROOT, 'deploy/helm/values.schema.json');
const SCALAR = ['string', 'number', 'boolean'];

/** The forms of values, by a flag's placeholder. To the exporter, a null is as if the key were absent. */
const FORMS = {
  DURATION: {
    type: ['string', 'integer', 'null'],
    pattern: '^(0|([0-9]+(ms|[smhdwy]))+)$',
    minimum: 0,
    maximum: 0,
  },
  N: { type: ['integer', 'string', 'null'], pattern: '^[0-9]+$', minimum: 0 },
  BOOL: { enum: [true, false, 'true', 'false', null] },
};
const DEFINITIONS = {
  ...FORMS,
  value: { type: [...SCALAR, 'null'] },
  values: { type: [...SCALAR, 'array', 'null'], items: { type: SCALAR } },
};

/** The templates read these keys, and need them in just this form. */
const READ_BY_TEMPLATES = {
  scope: { type: 'array', minItems: 1, items: { enum: SCOPES } },
  engine: { enum: ['auto', 'bpf', 'perf'] },
  screens: { type: 'object' },
  'screens/file': { type: 'array', items: { type: 'string' } },
  otlp: { type: 'object' },
};

/** A section's reader names the keys that it takes when it meets another. */
async function listOf(configWith: (item: object) => object, nested = {}) {
  const cwd = temporaryTree({ 'config.yaml': JSON.stringify(configWith({ '?????': 1 })) });
  const { stderr } = await runCli(['check-config', 'config.yaml'], { cwd });
  const keys = /unknown key "\?+".*; the keys (?:here )?are (.*)/.exec(stderr)[1].split(', ');
  const properties = Object.fromEntries(keys.map((key) => [key, nested[key] ?? {}]));
  return { type: ['array', 'null'], items: { type: 'object', additionalProperties: false, properties } };
}

async function sectionSchemas(): Promise<Record<Section, object>> {
  const screen = (item: object) => ({ 'screens.inline': [{ name: 'mine', ...item }] });
  return {
    'group.rules': await listOf((item) => ({ 'group.rules': [item] })),
    'screens.inline': await listOf(screen, {
      counters: await listOf((item) => screen({ counters: [item] })),
      columns: await listOf((item) => screen({ columns: [item] })),
    }),
  };
}

const reference = (name: string) => ({ $ref: `#/definitions/${name}` });
const formOf = ({ argument, repeats }: Setting) =>
  repeats ? 'values' : argument in FORMS ? argument : 'value';

/** The keys of a mapping at this path. The config file may nest a dotted key at any of its dots. */
function propertiesAt(path: string[], leaves: Record<string, object>) {
  const prefix = path.map((name) => `${name}.`).join('');
  const names = Object.keys(leaves)
    .filter((key) => key.startsWith(prefix))
    .map((key) => key.slice(prefix.length).split('.'))
    .flatMap((words) => words.map((_, last) => words.slice(0, last + 1).join('.')));
  return Object.fromEntries(
    [...new Set(names)].sort().map((name) => {
      const [leaf, narrowed] = [leaves[prefix + name], READ_BY_TEMPLATES[[...path, name].join('/')]];
      if (leaf) return [name, narrowed ?? leaf];
      const properties = propertiesAt([...path, name], leaves);
      return [name, { type: ['object', 'null'], additionalProperties: false, properties, ...narrowed }];
    }),
  );
}

test("the chart's schema has the keys of the config file", async () => {
  const sections = await sectionSchemas();
  const leaves = Object.fromEntries([
    ...Object.entries(SETTINGS).map(([key, setting]) => [key, reference(formOf(setting))]),
    ...Object.keys(sections).map((key) => [key, reference(key)]),
  ]);
  const schema = JSON.parse(readFileSync(FILE, 'utf8'));
  Object.assign(schema.definitions, DEFINITIONS, sections);
  schema.properties.config = {
    description: "The config file. This part and its definitions are generated from the exporter's settings.",
    type: 'object',
    additionalProperties: false,
    required: ['scope'],
    properties: propertiesAt([], leaves),
  };
  const biome = [join(PACKAGE_ROOT, 'node_modules/.bin/biome'), 'format', `--stdin-file-path=${FILE}`];
  const { status, stdout, stderr } = await run(biome, { input: JSON.stringify(schema), cwd: PACKAGE_ROOT });
  expect(status, stderr).toBe(0);
  await expect(stdout).toMatchFileSnapshot(FILE);
});

test("no setting takes a value that its placeholder's form refuses", () => {
  const outside = { DURATION: ['30', '1.5s'], N: ['1.5', '1k'], BOOL: ['yes', '1'] };
  const shaped = Object.entries<Setting>(SETTINGS).filter(([, setting]) => formOf(setting) in FORMS);
  expect(shaped.map(([key]) => key)).toContain('interval');
  for (const [key, { argument, read }] of shaped) {
    for (const text of [...outside[argument], '', '-1', 'off', 'none', 'auto'])
      expect(() => read([givenByFlag(key, text)]), `${key}: ${text}`).toThrow();
  }
});
