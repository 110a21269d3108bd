import { BpfEngine } from './bpf/bpf-engine.js';
import { BpfUnavailable, SEE_LIBBPF_LOG } from './bpf/loader.js';
import type { EngineContext } from './context.js';
import type { Engine } from './engine.js';
import { PerfEngine } from './perf/perf-engine.js';
import type { Layout } from './probe/layout.js';
import { surveyHost } from './probe/survey.js';
import { ScheduledEngine } from './scheduling/scheduled-engine.js';
import type { EngineName } from './status.js';

type Unsurveyed = Omit<EngineContext, 'layout'>;

export interface StartedEngine {
  readonly engine: Engine;
  readonly layout: Layout;
  /** Why this engine and not the other. */
  readonly reason: string;
  /** How to get the bpf engine, when it would have been the better one. */
  readonly remedy?: string;
}

const ENGINES = { bpf: BpfEngine, perf: PerfEngine };

function start(name: EngineName, reason: string, unsurveyed: Unsurveyed): StartedEngine {
  const context = { ...unsurveyed, layout: surveyHost(unsurveyed) };
  const { layout, scheduling } = context;
  const engine = new ENGINES[name](context);
  return { engine: scheduling ? new ScheduledEngine(engine, context, scheduling) : engine, layout, reason };
}

/** A chosen engine that cannot start throws a HostError; `auto` falls back to perf. */
export function startEngine(choice: EngineName | 'auto', context: Unsurveyed): StartedEngine {
  const { processes, threads, cgroup } = context.wanted;
  if (choice === 'auto' && !processes && !threads && !cgroup) {
    return start('perf', 'CPU scopes alone need no program on the context switch', context);
  }
  try {
    if (choice === 'auto') return start('bpf', 'it loads here', context);
    return start(choice, 'chosen by --engine', context);
  } catch (error) {
    if (!(error instanceof BpfUnavailable)) throw error;
    for (const line of error.detail.split('\n').filter(Boolean)) context.log.debug(line);
    if (choice !== 'auto') throw error;
    return {
      ...start('perf', `bpf cannot start: ${error.cause}`, context),
      remedy: error.remedy ?? SEE_LIBBPF_LOG,
    };
  }
}
