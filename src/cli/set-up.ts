import { type Config, loadConfig, samplerSettings, withProcessExporterRules } from '../config/config.js';
import type { FileWatch } from '../config/file-watch.js';
import { type LoadedPlan, loadPlan } from '../config/load-plan.js';
import { FLAG_ONLY_SETTINGS, SERVE_FLAGS } from '../config/schema.js';
import type { SamplerSettings } from '../sampler/settings.js';
import type { Remarks } from '../screens/screen.js';
import { createLog, type Log } from '../support/log.js';
import { type GivenByKey, readSettings } from '../support/setting.js';

export interface Measuring extends LoadedPlan {
  readonly config: Config;
  readonly settings: SamplerSettings;
}

/** `watch` is told of the config file and of each file of screens or rules before it is read. */
export async function loadMeasuring(flags: GivenByKey, watch?: FileWatch): Promise<Measuring> {
  const file = readSettings(FLAG_ONLY_SETTINGS, flags)['config.file'];
  if (file !== undefined) watch?.add(file);
  const own = await loadConfig(flags);
  if (own['group.process-exporter-file']) watch?.add(own['group.process-exporter-file']);
  const config = await withProcessExporterRules(own);
  const settings = samplerSettings(config);
  for (const { value } of config['screens.file']) watch?.add(value);
  return { config, settings, ...(await loadPlan(config)) };
}

export function logRemarks(log: Log, { warnings, notes }: Remarks): void {
  for (const warning of warnings) log.warn(warning);
  for (const note of notes) log.info(note);
}

/** Turns `SERVE_FLAGS`, as `parseCommandLine` gives them, and the files they name into all that a sampler needs. */
export async function setUp(flags: GivenByKey, watch?: FileWatch): Promise<Measuring & { log: Log }> {
  const measuring = await loadMeasuring(flags, watch);
  const log = createLog(measuring.config['log.level'], measuring.config['log.format']);
  for (const [key, { repeats }] of Object.entries(SERVE_FLAGS)) {
    const times = flags.get(key)?.length ?? 0;
    if (times > 1 && !repeats) log.warn(`--${key} takes one value and is given ${times}; the last is used`);
  }
  logRemarks(log, measuring);
  return { ...measuring, log };
}
