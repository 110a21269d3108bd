import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, messageOf } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import type { Pod } from '../pod.js';
import type { PodDirectory } from '../pod-directory.js';
import { ApiError, REMEDIES, refusal } from './api-error.js';
import { listAt, textAt, valueAt } from './json.js';
import { PodsApi, type Query } from './pods-api.js';
import { reducePod } from './reduce-pod.js';
import type { KubernetesSettings } from './settings.js';
import type { FailureReason, WatchHealth } from './watch-health.js';

const PAGE_SIZE = '100';
const ANY_VERSION = '0';
const GONE = 410;
const SHORTEST_WATCH_SECONDS = 300;
const FIRST_PAUSE_MS = 500;
// A new pod's counts wait a minute for its name, which must come within that time of the server's return.
const LONGEST_PAUSE_MS = 30_000;
const LONGEST_RETRY_AFTER_MS = 60_000;
// Every node's watch can expire at once, so a new list waits as long as a third retry does: one to two seconds.
const LEAST_ROUNDS_BEFORE_LIST = 2;
// A round that ends sooner, even without an error, is not followed by another at once.
const HEALTHY_ROUND_MS = 10_000;
// The server accepts a watch before it checks the version, and refuses in the first event, which takes less than this.
const REFUSAL_MS = 1000;

/** Doubles with each short round. Half of it is left to chance, so that nodes do not come back together. */
export function pauseMs(shortRounds: number, chance: number): number {
  return (Math.min(FIRST_PAUSE_MS * 2 ** shortRounds, LONGEST_PAUSE_MS) * (1 + chance)) / 2;
}

/** The server has dropped that part of its history, or has not reached it, as after etcd is restored. */
function lacksVersion(error: unknown): boolean {
  if (!(error instanceof ApiError)) return false;
  // Any other 504 comes from a server or proxy that is overloaded.
  return error.status === GONE || (error.status === 504 && /too large resource version/i.test(error.message));
}

/**
 * As client-go's reflector does, a list asks for any version at first, and later for one no older than the last
 * that was seen. The server answers both from its cache, but the second only if it has no limit. A list with no
 * version may make etcd scan all pods of the cluster, so it is the last resort.
 */
function listQuery(resourceVersion: string | undefined): Query {
  if (resourceVersion === undefined) return { limit: PAGE_SIZE };
  return resourceVersion === ANY_VERSION ? { limit: PAGE_SIZE, resourceVersion } : { resourceVersion };
}

/** Keeps a directory current with one list of the node's pods, and then a watch from where that ended. */
export class PodWatch {
  private readonly stopping = new AbortController();
  private readonly api: PodsApi;
  private isListDue = true;
  /** The last that was seen. Undefined once the server has refused to list from it. */
  private resourceVersion: string | undefined = ANY_VERSION;
  /** Why the watch is down, once that has been logged. */
  private failure: FailureReason | 'none' | undefined;

  constructor(
    private readonly settings: KubernetesSettings,
    private readonly directory: PodDirectory,
    private readonly health: WatchHealth,
    private readonly log: Log,
    private readonly pause: typeof pauseMs = pauseMs,
  ) {
    this.api = new PodsApi(settings, this.stopping.signal);
  }

  /** Resolves when the first list has arrived or failed, or after `patienceMs`. */
  start(patienceMs: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, patienceMs);
      void this.run(() => {
        clearTimeout(timer);
        resolve();
      });
    });
  }

  stop(): void {
    this.stopping.abort();
    this.health.up = false;
  }

  private async run(onListed: () => void): Promise<void> {
    const { signal } = this.stopping;
    for (let shortRounds = 0, expiries = 0; !signal.aborted; ) {
      let leastPauseMs = 0;
      let watchedMs: number | undefined;
      try {
        if (this.isListDue || !this.resourceVersion)
          this.resourceVersion = await this.list().finally(onListed);
        watchedMs = performance.now();
        await this.watch(this.resourceVersion);
      } catch (error) {
        if (!signal.aborted) leastPauseMs = this.noteFailure(error);
      }
      if (watchedMs !== undefined) {
        if (performance.now() - watchedMs >= HEALTHY_ROUND_MS) shortRounds = expiries = 0;
        // The server has answered, so the pauses of an outage are over. Only lists that keep expiring slow down.
        if (this.isListDue) shortRounds = LEAST_ROUNDS_BEFORE_LIST + expiries++;
      }
      if (signal.aborted) return;
      // Names go stale in any pause but the shortest.
      if (shortRounds > 0) this.health.up = false;
      const waitMs = Math.max(leastPauseMs, this.pause(shortRounds++, Math.random()));
      await sleep(waitMs, undefined, { signal }).catch(() => {});
    }
  }

  /** Gives the resource version of the list. */
  private async list(): Promise<string> {
    const pods: Pod[] = [];
    let query = listQuery(this.resourceVersion);
    for (;;) {
      const page = await this.api.page(query);
      const version = textAt(page, 'metadata', 'resourceVersion');
      if (!version) throw new ApiError('response', 'the answer is not a list of pods');
      pods.push(...listAt(page, 'items').flatMap((item) => reducePod(item, this.settings.podLabels) ?? []));
      const next = textAt(page, 'metadata', 'continue');
      if (next) {
        query = { limit: PAGE_SIZE, continue: next };
        continue;
      }
      this.directory.replaceAll(pods);
      this.isListDue = false;
      this.health.lists++;
      this.health.up = true;
      return version;
    }
  }

  private async watch(resourceVersion: string): Promise<void> {
    const seconds = Math.round(SHORTEST_WATCH_SECONDS * (1 + Math.random()));
    const events = await this.api.watch(resourceVersion, seconds);
    let isAccepted = false;
    const accept = (): void => {
      isAccepted = this.health.up = true;
      if (this.failure !== 'none') this.log.info('watching pods', { node: this.settings.nodeName });
      this.failure = 'none';
    };
    const quiet = setTimeout(accept, REFUSAL_MS);
    try {
      for await (const event of events) {
        this.apply(textAt(event, 'type'), valueAt(event, 'object'));
        accept();
      }
    } finally {
      clearTimeout(quiet);
    }
    if (!isAccepted) throw new ApiError('response', 'the server ended the watch at once');
  }

  private apply(type: string | undefined, object: unknown): void {
    if (type === 'ERROR') throw refusal(Number(valueAt(object, 'code')), object);
    this.resourceVersion = textAt(object, 'metadata', 'resourceVersion') ?? this.resourceVersion;
    const pod = type === 'BOOKMARK' ? undefined : reducePod(object, this.settings.podLabels);
    if (!pod) return;
    this.health.events++;
    this.directory.put(pod);
    if (type === 'DELETED') this.directory.retire(pod.uid);
  }

  /** Gives how long the server asks to be left alone. */
  private noteFailure(error: unknown): number {
    const { reason, message, status, retryAfterMs } =
      error instanceof ApiError ? error : new ApiError('connection', messageOf(error) || `${codeOf(error)}`);
    if (lacksVersion(error)) {
      if (this.isListDue) this.resourceVersion = undefined;
      this.isListDue = true;
    }
    // The server keeps only minutes of history, so this is in the ordinary course of things.
    if (status === GONE) return 0;
    this.health.up = false;
    this.health.errors[reason]++;
    if (reason !== this.failure) {
      this.log.warn('cannot watch pods, so new ones go without names', {
        cause: message,
        remedy: REMEDIES[reason],
      });
    }
    this.failure = reason;
    return Math.min(retryAfterMs, LONGEST_RETRY_AFTER_MS);
  }
}
