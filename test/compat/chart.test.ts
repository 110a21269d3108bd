import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { parse } from 'yaml';
import { PACKAGE_ROOT } from '../support/product.js';
import { expectReleased } from './released.js';

const read = (name: string) => parse(readFileSync(join(PACKAGE_ROOT, 'deploy/helm', name), 'utf8'));

/** A list may gain items, and a mapping keys. */
function defaultsOf(value: unknown, path: string): string[] {
  if (Array.isArray(value)) return [path, ...value.map((item) => `${path} has ${JSON.stringify(item)}`)];
  if (typeof value !== 'object' || value === null) return [`${path} is ${JSON.stringify(value)}`];
  return [path, ...Object.entries(value).flatMap(([key, item]) => defaultsOf(item, `${path}.${key}`))];
}

/** The keys and the choices that the schema allows, some of which have no default. */
function allowedBy(node, schema, path: string): string[] {
  const {
    properties = {},
    items,
    enum: choices = [],
  } = node.$ref ? schema.definitions[node.$ref.split('/').at(-1)] : node;
  return [
    `${path} is allowed`,
    ...choices.map((choice) => `${path} may be ${choice}`),
    ...(items ? allowedBy(items, schema, `${path}[]`) : []),
    ...Object.entries(properties).flatMap(([key, child]) => allowedBy(child, schema, `${path}.${key}`)),
  ];
}

test("the chart's values, their defaults and their choices", () => {
  const schema = read('values.schema.json');
  expectReleased('chart-values', [
    ...defaultsOf(read('values.yaml'), 'values'),
    ...allowedBy(schema, schema, 'values'),
  ]);
});

test("the names of the chart's rules and alerts, and the ids of its dashboards", () => {
  const rules = ['recording-rules', 'alerts'].flatMap((name) =>
    read(`files/${name}.yaml`).groups.flatMap((group) => group.rules),
  );
  expectReleased('chart-files', [
    ...rules.map(({ record, alert }) => (record ? `record ${record}` : `alert ${alert}`)),
    ...['fleet', 'node', 'workload'].map((name) => `dashboard ${read(`files/${name}.json`).uid}`),
  ]);
});
