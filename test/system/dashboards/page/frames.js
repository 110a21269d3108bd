// Turns the answers of Prometheus into the data frames that Grafana gives to a panel.
import {
  applyFieldOverrides,
  cacheFieldDisplayNames,
  createDataFrame,
  FieldConfigOptionsRegistry,
  standardTransformers,
  standardTransformersRegistry,
  transformDataFrame,
} from '@grafana/data';
import { lastValueFrom } from 'rxjs';

// Grafana's application fills these registries, and its libraries leave them empty.
standardTransformersRegistry.setInit(() =>
  [standardTransformers.mergeTransformer, standardTransformers.organizeFieldsTransformer].map((each) => ({
    id: each.id,
    name: each.name,
    transformation: async () => each,
  })),
);

/** Every property that a panel sets, each taken as it is. */
function registryFor({ defaults, overrides }) {
  const { custom = {}, ...standard } = defaults;
  const ids = new Set([
    ...Object.keys(standard),
    ...Object.keys(custom).map((name) => `custom.${name}`),
    ...overrides.flatMap(({ properties }) => properties.map(({ id }) => id)),
  ]);
  return new FieldConfigOptionsRegistry(() =>
    Array.from(ids, (id) => ({
      id,
      name: id,
      path: id.replace(/^custom\./, ''),
      isCustom: id.startsWith('custom.'),
      process: (value) => value,
      shouldApply: ({ type }) => type !== 'time',
    })),
  );
}

function seriesFrame({ refId, legendFormat }, { labels, times, values }, interval) {
  const displayNameFromDS = legendFormat?.replace(/{{(\w+)}}/g, (_, label) => labels[label] ?? label);
  return createDataFrame({
    refId,
    fields: [
      { name: 'Time', type: 'time', values: times, config: { interval } },
      { name: 'Value', type: 'number', values, labels, config: { displayNameFromDS } },
    ],
  });
}

function tableFrame({ refId, series }, isAlone) {
  const names = [...new Set(series.flatMap(({ labels }) => Object.keys(labels)))].sort();
  const column = (name, type, of) => ({ name, type, values: series.map(of) });
  return createDataFrame({
    refId,
    fields: [
      column('Time', 'time', ({ times }) => times[0]),
      ...names.map((name) => column(name, 'string', ({ labels }) => labels[name] ?? '')),
      column(isAlone ? 'Value' : `Value #${refId}`, 'number', ({ values }) => values[0]),
    ],
  });
}

export async function framesOf({ targets, transformations = [], fieldConfig }, stepMs, theme) {
  const answered = targets.filter(({ series }) => series.length > 0);
  const frames = answered.flatMap((target) =>
    target.format === 'table'
      ? [tableFrame(target, answered.length === 1)]
      : target.series.map((series) => seriesFrame(target, series, stepMs)),
  );
  const data = applyFieldOverrides({
    data: await lastValueFrom(transformDataFrame(transformations, frames)),
    fieldConfig,
    fieldConfigRegistry: registryFor(fieldConfig),
    replaceVariables: (text) => text,
    theme,
    timeZone: 'utc',
  });
  cacheFieldDisplayNames(data);
  return data;
}
