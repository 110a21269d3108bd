import { isDeepStrictEqual } from 'node:util';
import { definitionOf } from '../series/scopes/index.js';
import type { Log } from '../support/log.js';
import type { PodWatch } from '../workloads/kubernetes/pod-watch.js';
import { WatchHealth } from '../workloads/kubernetes/watch-health.js';
import { admits, filtersNamespaces } from '../workloads/namespace-filter.js';
import { PodDirectory } from '../workloads/pod-directory.js';
import { podInfoMetric, watchMetrics } from './pod-metrics.js';
import type { SamplerSettings } from './settings.js';
import type { WorkloadMetric } from './snapshot.js';

// Series that begin before the first list would begin without names.
const FIRST_LIST_PATIENCE_MS = 3000;

/** The names of pods and the watch that brings them, both of which outlast a reload. */
export class PodSource {
  readonly directory = new PodDirectory();
  private readonly health = new WatchHealth();
  private settings: SamplerSettings | undefined;
  private watch: PodWatch | undefined;

  constructor(private readonly log: Log) {}

  async configure(settings: SamplerSettings): Promise<void> {
    const { kubernetes, namespaces } = settings;
    const unchanged = isDeepStrictEqual(kubernetes, this.settings?.kubernetes);
    this.settings = settings;
    const unwatched = {
      cause: 'pods are not watched',
      remedy: 'set --kubernetes.node-name and --kubernetes.api-server',
    };
    if (!kubernetes && filtersNamespaces(namespaces))
      this.log.warn('the namespace filter cannot tell which pods it names', unwatched);
    for (const scope of kubernetes ? [] : settings.scopes) {
      if (definitionOf(scope).podNames === 'needed')
        this.log.warn(`every pod is in the ${scope} [other]`, unwatched);
    }
    if (unchanged) return;
    this.close();
    if (!kubernetes) {
      this.directory.replaceAll([]);
      return;
    }
    // Imported here because TLS costs start-up time and memory.
    const { PodWatch } = await import('../workloads/kubernetes/pod-watch.js');
    this.watch = new PodWatch(kubernetes, this.directory, this.health, this.log);
    await this.watch.start(FIRST_LIST_PATIENCE_MS);
  }

  metrics(): WorkloadMetric[] {
    const { watch, settings } = this;
    if (!watch || !settings) return [];
    const pods = this.directory.current().filter(({ namespace }) => admits(settings.namespaces, namespace));
    return [podInfoMetric(pods), ...watchMetrics(this.health)];
  }

  close(): void {
    this.watch?.stop();
    this.watch = undefined;
  }
}
