import { host, shell } from '../../support/machine.js';
import type { Labels, Metrics } from '../../support/prometheus-text.js';
import { writeFiles } from '../../support/tree.js';
import { launchPrometheus } from '../support/prometheus-api.js';

export interface Scrape {
  seconds: number;
  metrics: Metrics;
  /** What Prometheus would add to each series. */
  target: Labels;
}

function linesOf({ seconds, metrics, target }: Scrape) {
  return metrics.all.map(({ name, labels, value }) => {
    const pairs = Object.entries({ ...labels, ...target }).map(
      ([label, text]) => `${label}=${JSON.stringify(text)}`,
    );
    return `${name}{${pairs}} ${value} ${seconds}\n`;
  });
}

/** A Prometheus in this folder that holds the scrapes, which are in the order of time. */
export async function prometheusWith(
  scrapes: Scrape[],
  folder: string,
  options: Parameters<typeof launchPrometheus>[1],
) {
  writeFiles(folder, { 'prometheus.yml': '{}', history: `${scrapes.flatMap(linesOf).join('')}# EOF\n` });
  const backfill = 'promtool tsdb create-blocks-from openmetrics --max-block-duration 54h history data';
  await shell(host, `cd "$1"; ${backfill}`, folder);
  return launchPrometheus(folder, options);
}
