import { placeOf } from '../../analysis/hierarchy.js';
import { gaugeEvaluator, gaugesOf, quantitiesFor } from '../../analysis/sum.js';
import {
  type Labels,
  type Reason,
  type Scope,
  secondsOf,
  type Target,
  type Task,
  type Window,
} from '../../analysis/window.js';
import { windowsFromJson } from '../../analysis/window-json.js';
import type { Plan } from '../../plan/plan.js';
import { HostError } from '../../support/errors.js';
import { groupBy } from '../../support/group-by.js';
import { printable } from '../../support/printable.js';
import type { Identity, Machine, WindowFeed, WindowRequest, WindowSource } from '../source.js';
import type { WindowsAnswer } from './answer.js';
import type { ExporterClient } from './client.js';

/** A window is asked for this long after it is due, and again after this long if it has not closed. */
const MARGIN_MS = 200;

/** An exporter gives no command lines, since those can hold secrets. */
function identityOf({ comm }: Task, { user = '?', uid }: Labels): Identity {
  return { name: comm, commandLine: comm, user, uid: Number(uid) };
}

export function requireScope({ header }: WindowsAnswer, scope: Scope, name: string): void {
  if (header.scopes.includes(scope)) return;
  const has = header.scopes.join(', ');
  throw new HostError(`${name} has no ${scope} scope, only ${has}; add ${scope} to its --scope`);
}

/** The windows of a running exporter, with the gauges of our own screens. */
export class RemoteSource implements WindowSource {
  readonly name: string;

  private constructor(
    private readonly client: ExporterClient,
    private latest: WindowsAnswer,
  ) {
    this.name = printable(`${latest.exporter.hostname} at ${client.name}`);
  }

  static async connect(client: ExporterClient): Promise<RemoteSource> {
    return new RemoteSource(client, await client.windows([['scope', 'host']]));
  }

  get scopes(): readonly Scope[] {
    return this.latest.header.scopes;
  }

  async open(request: WindowRequest): Promise<WindowFeed> {
    const { plan, scope, log } = request;
    requireScope(this.latest, scope, this.client.name);
    const shown = new Set(plan.gauges.flatMap(({ counters }) => counters));
    const lacking = this.refusalsOf(plan, scope).flatMap((reason, at) =>
      reason && shown.has(at) ? { ...reason, at } : [],
    );
    for (const [cause, same] of groupBy(lacking, ({ cause }) => cause)) {
      const names = same.map(({ at }) => plan.counters[at]?.name).join(', ');
      log.warn(`that exporter does not count ${names}`, { cause, remedy: same[0].remedy });
    }
    for (const { scope: skipped, targets, cause, remedy } of this.latest.header.skipped)
      if (skipped === scope) log.warn(`that exporter has no rows for ${targets} targets`, { cause, remedy });

    let known: Target[] = [];
    let endMs: number | undefined;
    let [takenMs, dueMs] = [Number.NEGATIVE_INFINITY, 0];
    return {
      remainingMs: (delayMs) =>
        Math.max(0, Math.max(dueMs, takenMs + delayMs - MARGIN_MS) - performance.now()),
      next: async () => {
        dueMs = performance.now() + 5 * MARGIN_MS;
        const scopes = [scope, ...(scope === 'cgroup' ? ['host'] : [])].map((each): [string, string] => [
          'scope',
          each,
        ]);
        const after: [string, string][] = endMs === undefined ? [] : [['after', `${endMs}`]];
        this.latest = await this.client.windows([...scopes, ...after, ['sum', 'true']]);
        const { nowMs, intervalMs } = this.latest.exporter;
        const [window] = windowsFromJson(this.latest, known);
        // Its clock may have been set back.
        endMs = window?.endMs ?? (nowMs < (endMs ?? 0) ? undefined : endMs);
        dueMs = performance.now() + Math.max(0, (endMs ?? 0) + intervalMs - nowMs) + MARGIN_MS;
        if (!window) return undefined;
        takenMs = performance.now();
        known = window.activities.map(({ target }) => target);
        return asRequested(window, request);
      },
      identityOf,
      close: async () => {},
    };
  }

  refusalsOf(plan: Plan, scope?: Scope): (Reason | undefined)[] {
    const { header } = this.latest;
    return quantitiesFor(plan, header).map((source, at) => {
      const quantity = header.quantities[source];
      if (quantity) return quantity.unknown ?? quantity.unknownIn?.[scope ?? ''];
      const remedy = plan.counters[at]?.event
        ? 'give it --event'
        : 'export a screen that reads CPU_USER and CPU_SYS';
      return { cause: 'it was not asked to', remedy };
    });
  }

  machine(): Machine {
    return this.latest.machine;
  }

  sendSignal(): string {
    return 'no signal was sent: with --url, the processes are those of another host or namespace';
  }
}

function asRequested(window: Window, { plan, selects }: WindowRequest): Window {
  const evaluate = gaugeEvaluator(plan, window.header);
  const activities = window.activities
    .filter(({ target }) => {
      const { task, parents } = target;
      if (!selects || (target.scope !== 'process' && target.scope !== 'thread')) return true;
      // `[other]` has no task, and no filter can tell what is in it.
      return task !== undefined && selects(task, identityOf(task, parents), () => placeOf(target));
    })
    .map((activity) => ({ ...activity, gauges: evaluate(activity, secondsOf(window, activity)) }));
  return { ...window, header: { ...window.header, gauges: gaugesOf(plan, window.header) }, activities };
}
