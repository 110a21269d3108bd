import { hostname } from 'node:os';
import type { LoadContext } from '../export/output.js';
import type { SamplerSettings } from '../sampler/settings.js';
import { type Mistakes, withoutMistakes } from '../support/mistakes.js';
import { type GivenByKey, readSettings, type ValuesOf } from '../support/setting.js';
import { readTextFile } from '../support/text-file.js';
import type { YamlDocument } from '../support/yaml-document.js';
import type { GroupRule } from '../workloads/group-rules.js';
import { readConfigDocument } from './config-document.js';
import { readGroupRules } from './group-rules.js';
import { FLAG_ONLY_SETTINGS, SETTINGS, type Section } from './schema.js';
import { hostPaths } from './settings/paths.js';
import { budgetsOf, cpusToCount, histogramScopes, pathsFor } from './settings/targets.js';
import { kubernetesSettings } from './settings/workloads.js';

export interface Config extends ValuesOf<typeof SETTINGS> {
  readonly sections: ReadonlyMap<Section, YamlDocument>;
  readonly groupRules: readonly GroupRule[];
  /** What its files say that does not do what it seems to. */
  readonly warnings: readonly string[];
}

function valuesFrom(...sources: GivenByKey[]): ValuesOf<typeof SETTINGS> {
  const values = readSettings(SETTINGS, ...sources);
  // This throws if the two disagree.
  histogramScopes(values['wait-histogram'], values.scope);
  return values;
}

/** What is wrong in the file goes to `mistakes` and is left out, so that the rest can be checked further. */
export function soundConfigFrom(flags: GivenByKey, document: YamlDocument, mistakes: Mistakes): Config {
  const { given, sections } = readConfigDocument(document, mistakes);
  const rules = sections.get('group.rules');
  const warnings: string[] = [];
  const groupRules = (rules && mistakes.attempt(() => readGroupRules(rules, warnings))) ?? [];
  return { ...valuesFrom(flags, given), sections, groupRules, warnings };
}

export function configFrom(flags: GivenByKey, document?: YamlDocument): Config {
  if (!document) return { ...valuesFrom(flags), sections: new Map(), groupRules: [], warnings: [] };
  return withoutMistakes((mistakes) => soundConfigFrom(flags, document, mistakes));
}

export async function loadConfig(flags: GivenByKey): Promise<Config> {
  const file = readSettings(FLAG_ONLY_SETTINGS, flags)['config.file'];
  if (file === undefined) return configFrom(flags);
  // Imported here because the YAML library costs start-up time and memory.
  const { parseYaml } = await import('../support/yaml-document.js');
  return configFrom(flags, parseYaml(readTextFile(file), file));
}

/** Adds the rules of the process-exporter file, if there is one, after the config's own. */
export async function withProcessExporterRules(config: Config): Promise<Config> {
  const file = config['group.process-exporter-file'];
  if (file === undefined) return config;
  const { loadProcessExporterRules } = await import('./process-exporter.js');
  const warnings = [...config.warnings];
  return {
    ...config,
    groupRules: [...config.groupRules, ...loadProcessExporterRules(file, warnings)],
    warnings,
  };
}

export function samplerSettings(config: Config, environment = process.env): SamplerSettings {
  return {
    paths: pathsFor(config.scope, hostPaths(config)),
    engine: config.engine,
    bpfMapSize: config['bpf.map-size'],
    pmuReserve: config['pmu.reserve'],
    overheadMax: config['overhead.max'],
    neighboursMax: config['neighbours.max'],
    scopes: config.scope,
    waitHistogramScopes: histogramScopes(config['wait-histogram'], config.scope),
    retentionMs: config.retention,
    scrapeIntervalMs: config['scrape-interval'],
    ...cpusToCount(config['cpu.list'], hostPaths(config).sysfs),
    keepIdleCounters: false,
    budgets: budgetsOf(config),
    processMatch: config['process.match'],
    cgroupMatch: config['cgroup.match'],
    groupRules: config.groupRules,
    groupChildren: config['group.children'] ?? config['group.process-exporter-file'] !== undefined,
    containerStateDirs: config['container.state-dir'].map(({ value }) => value),
    namespaces: { include: config['namespace.include'], exclude: config['namespace.exclude'] },
    kubernetes: kubernetesSettings(config, environment),
  };
}

export function outputContext(
  config: Config,
  environment: NodeJS.ProcessEnv,
  readFile = readTextFile,
): LoadContext {
  const nodeName = config['kubernetes.node-name'] ?? (environment.NODE_NAME?.trim() || undefined);
  // In a pod, the host name is the pod's.
  const hostName = nodeName ?? hostname();
  return {
    paths: hostPaths(config),
    nodeName,
    hostName,
    retentionMs: config.retention,
    environment,
    readFile,
  };
}
