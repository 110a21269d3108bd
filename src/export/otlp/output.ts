import { isDeepStrictEqual } from 'node:util';
import type { ValuesOf } from '../../support/setting.js';
import type { LoadContext, LoadedOutput, Output, OutputContext } from '../output.js';
import { byLabel, type OwnMetric } from '../own-metrics.js';
import type { OutputStatus } from '../status/status.js';
import { OTLP_SETTINGS } from './flags.js';
import type { Pusher } from './pusher.js';
import { type OtlpSettings, shownUrl } from './settings.js';

/** Pushes to a collector. */
export class OtlpOutput implements Output {
  readonly settings = OTLP_SETTINGS;
  readonly metrics: readonly OwnMetric[] = [
    {
      name: 'hwc_exporter_otlp_exports_total',
      kind: 'counter',
      labels: ['result'],
      help: 'OTLP exports; one is a success if the collector took every point of it. Present once OTLP is on.',
      samples: () => byLabel(Object.entries(this.pusher?.exports ?? {})),
    },
    {
      name: 'hwc_exporter_otlp_dropped_points_total',
      kind: 'counter',
      help: 'Points that the collector refused or rejected, and last points of ended series for which there was no room to wait.',
      samples: () => [[this.pusher?.droppedPoints]],
    },
    {
      name: 'hwc_exporter_otlp_unconfirmed_points_total',
      kind: 'counter',
      help: 'Delta points whose request got no answer. They are sent again, so a backend may count them twice.',
      samples: () => [[this.pusher?.points.unconfirmed]],
    },
  ];
  private current: OtlpSettings | undefined;
  private pusher: Pusher | undefined;

  async load(values: ValuesOf<typeof OTLP_SETTINGS>, context: LoadContext): Promise<LoadedOutput> {
    const mayBeOn =
      values['otlp.endpoint'] ?? Object.keys(context.environment).find((name) => name.startsWith('OTEL_'));
    // Imported here because its checks of certificates load OpenSSL's tables, which cost memory.
    const loaded = mayBeOn ? (await import('./load-settings.js')).loadOtlp(values, context) : undefined;
    const { settings, warnings = [] } = loaded ?? {};
    return {
      isOn: settings !== undefined,
      warnings,
      apply: (source) => {
        for (const error of warnings) source.log.warn('ignored a bad value in the environment', { error });
        return this.apply(settings, source);
      },
    };
  }

  status(): OutputStatus {
    const { current, pusher } = this;
    if (!current || !pusher) return { title: 'OTLP', state: 'off', detail: 'see --otlp.endpoint' };
    const detail = `${current.protocol}, ${current.temporality}, every ${current.intervalMs / 1000} s`;
    if (pusher.fault !== undefined) {
      const fault = { subject: `Cannot export to ${shownUrl(current.url)}`, cause: pusher.fault };
      return { title: 'OTLP', state: 'failing', detail, tone: 'bad', fault };
    }
    if (pusher.exports.success === 0) return { title: 'OTLP', state: 'starting', detail };
    return { title: 'OTLP', state: 'pushing', detail, tone: 'good' };
  }

  async close(): Promise<void> {
    await this.pusher?.pause();
  }

  private async apply(next: OtlpSettings | undefined, source: OutputContext): Promise<void> {
    if (isDeepStrictEqual(next, this.current)) return;
    this.current = next;
    if (!next) return this.pusher?.pause();
    if (this.pusher) return this.pusher.configure(next);
    // Imported here because the OpenTelemetry libraries cost start-up time and memory.
    const { Pusher } = await import('./pusher.js');
    this.pusher = new Pusher(source, next);
  }
}
