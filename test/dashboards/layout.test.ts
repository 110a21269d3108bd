import { describe, expect, test } from 'vitest';
import { ALERTS, DASHBOARDS, MANUAL, RULES } from './deployed.js';

const UNITS = [
  'none',
  'short',
  'percentunit',
  'count:/s',
  'hertz',
  'Bps',
  'watt',
  'bytes',
  's',
  'bool_yes_no',
];
const GRAFANA_VARIABLES = ['__rate_interval', '__range', '__all', '__data', '__url_time_range'];

const namesOf = (variables) => variables.map(({ name }) => name);
const variablesIn = (value) =>
  Array.from(JSON.stringify(value).matchAll(/\$\{?([a-z_]\w*)/g), ([, name]) => name).filter(
    (name) => !GRAFANA_VARIABLES.includes(name),
  );

function overridden(panel, property: string) {
  return (panel.fieldConfig.overrides ?? []).flatMap(({ matcher, properties }) =>
    properties.filter(({ id }) => id === property).map(({ value }) => ({ column: matcher.options, value })),
  );
}

/** Gives the name of the dashboard that the link opens. */
function expectValidLink(url: string) {
  const target = DASHBOARDS.find(({ json }) => url.startsWith(`/d/${json.uid}?`));
  expect(target, url).toBeDefined();
  for (const [, name] of url.matchAll(/var-(\w+)=/g)) expect(namesOf(target.variables), url).toContain(name);
  return target.name;
}

describe.each(DASHBOARDS)('the $name dashboard', ({ name, json, panels, variables }) => {
  test('its panels fill the grid with no overlap and no gap', () => {
    const cells = json.panels.flatMap(({ gridPos: { x, y, w, h }, title }) => {
      expect(x + w, title).toBeLessThanOrEqual(24);
      return Array.from({ length: w * h }, (_, cell) => (y + Math.floor(cell / w)) * 24 + x + (cell % w));
    });
    expect(new Set(cells).size).toBe(cells.length);
    expect(Math.max(...cells) + 1).toBe(cells.length);
  });

  test('no two panels share an id or a title', () => {
    expect(new Set(json.panels.map(({ id }) => id)).size).toBe(json.panels.length);
    expect(new Set(panels.map(({ title }) => title)).size).toBe(panels.length);
  });

  test('each panel has a description, and a unit for each of its numbers', () => {
    for (const panel of panels) {
      expect(panel.description, panel.title).toMatch(/^\S.{60,}\.$/);
      const isTable = panel.type === 'table';
      const units = isTable
        ? overridden(panel, 'unit').map(({ value }) => value)
        : [panel.fieldConfig.defaults.unit];
      expect(units, panel.title).toHaveLength(isTable ? panel.targets.length : 1);
      expect(UNITS, panel.title).toEqual(expect.arrayContaining(units));
    }
  });

  test('each query goes to the chosen data source, and needs no recording rule', () => {
    for (const { title, datasource, targets } of panels) {
      expect(new Set(targets.map(({ refId }) => refId)).size, title).toBe(targets.length);
      for (const target of targets) {
        expect([datasource.uid, target.datasource.uid], title).toEqual(Array(2).fill(`\${datasource}`));
        expect(target.expr, title).not.toMatch(/\w:hwc_/);
      }
    }
  });

  test('each variable is defined before its use, and one with many values is matched as a pattern', () => {
    expect(namesOf(variables)).toEqual(expect.arrayContaining(variablesIn(json)));
    variables.forEach((variable, index) => {
      expect(namesOf(variables.slice(0, index))).toEqual(expect.arrayContaining(variablesIn(variable)));
    });
    for (const [, operator, used] of JSON.stringify(json).matchAll(/(=~?)\\"\$(\w+)/g)) {
      expect(operator, used).toBe(variables.find((each) => each.name === used).multi ? '=~' : '=');
    }
  });

  test('each query keeps to the chosen clusters', () => {
    const queries = [
      ...panels.flatMap(({ targets }) => targets.map(({ expr }) => expr)),
      ...variables.filter((each) => each.name !== 'cluster').map(({ query }) => query),
    ];
    // The cache level is only ever joined to other series, by cluster.
    const selectors = queries.join().match(/\b(?:hwc|process)_(?!event_cache_info)\w+(?:{[^}]*})?/g);
    expect(selectors.filter((each) => !each.includes('cluster=~"$cluster"'))).toEqual([]);
  });

  test('it links to the other two', () => {
    const others = namesOf(DASHBOARDS).filter((other) => other !== name);
    expect(json.links.map(({ url }) => expectValidLink(url))).toEqual(others);
  });

  test("a row's link takes its variables from columns of that table", () => {
    const links = panels.flatMap((panel) => overridden(panel, 'links').map((link) => ({ ...link, panel })));
    expect(links).not.toEqual([]);
    for (const { column, value, panel } of links) {
      const [{ url }] = value;
      expect(expectValidLink(url)).toBe(column);
      const columns = Object.keys(panel.transformations.at(-1).options.indexByName);
      for (const [, field] of url.matchAll(/fields\.(\w+)/g)) expect(columns, panel.title).toContain(field);
    }
  });
});

test.each(ALERTS)('$alert has a severity, a runbook and a dashboard', ({ alert, labels, annotations }) => {
  expect(['info', 'warning']).toContain(labels.severity);
  expect(Object.keys(annotations)).toEqual(['summary', 'description', 'runbook', 'dashboard']);
  expectValidLink(annotations.dashboard);
  expect(MANUAL).toContain(`\n### ${alert}\n`);
});

test('the manual names every recorded series', () => {
  for (const { record } of RULES.filter((rule) => rule.record)) {
    expect(MANUAL).toContain(`${record.replace(/^\w+/, '')}\``);
  }
});
