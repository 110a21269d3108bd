import type { Wanted } from '../engine/context.js';
import type { EngineName } from '../engine/status.js';
import type { Selection } from '../series/scopes/definition.js';
import type { Scope } from '../series/scopes/index.js';

export interface SamplerSettings
  extends Selection,
    Pick<Wanted, 'cpuList' | 'isolatedCpus' | 'neighbours' | 'keepIdleCounters'> {
  readonly engine: EngineName | 'auto';
  readonly bpfMapSize: number;
  readonly pmuReserve: number;
  readonly overheadMax: number;
  /** The most neighbours that a series is shown to wait for. */
  readonly neighboursMax: number;
  readonly scopes: readonly Scope[];
  /** Those of them that have a histogram of single waits. */
  readonly waitHistogramScopes?: readonly Scope[];
  /** The most live series of each scope. One that is left out has no limit. */
  readonly budgets: Readonly<Partial<Record<Scope, number>>>;
  readonly retentionMs: number;
  /** 0 when new series are to show their totals at once. */
  readonly scrapeIntervalMs: number;
}
