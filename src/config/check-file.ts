import { isWebConfig, parseWebConfig } from '../export/http/config-file/parse.js';
import type { WebConfig } from '../export/http/web-config.js';
import { createOutputs } from '../export/outputs.js';
import { type CpuIdentity, readCpuIdentity } from '../host/cpu-identity.js';
import { isXml } from '../screens/load.js';
import type { DefinedScreens, Remarks } from '../screens/screen.js';
import { parseTiptoprc } from '../screens/tiptoprc.js';
import { screensFromYaml } from '../screens/yaml-screens.js';
import { Mistakes } from '../support/mistakes.js';
import type { GivenByKey } from '../support/setting.js';
import { readTextFile } from '../support/text-file.js';
import { parseYaml, type YamlDocument } from '../support/yaml-document.js';
import { sectionOf } from '../support/yaml-section.js';
import {
  type Config,
  configFrom,
  outputContext,
  soundConfigFrom,
  withProcessExporterRules,
} from './config.js';
import { isMapping } from './config-document.js';
import { type LoadedPlan, loadPlan } from './load-plan.js';
import { differencesOf, isProcessExporterFile, readProcessExporterRules } from './process-exporter.js';
import { hostPaths } from './settings/paths.js';

export interface CheckedFile extends Remarks {
  /** What kind of file it turned out to be, and what it holds. */
  readonly summary: string;
}

function counted({ length }: readonly unknown[], noun: string): string {
  return `${length} ${noun}${length === 1 ? '' : 's'}`;
}

/** A screens file has one key, `screens`, and that holds a list; in a config it holds keys. */
function screensListOf(document: YamlDocument): YamlDocument | undefined {
  const { value } = document;
  return isMapping(value) && Object.keys(value).length === 1 && Array.isArray(value.screens)
    ? sectionOf(document, { path: ['screens'], value: value.screens })
    : undefined;
}

/** Throws `mistakes`, with those that planning finds, if there are any. */
async function checkedPlan(config: Config, more: DefinedScreens[], mistakes: Mistakes): Promise<LoadedPlan> {
  const loaded = await loadPlan(config, more).catch(mistakes.keep);
  if (!loaded || mistakes.count > 0) throw mistakes.toError();
  return loaded;
}

async function checkScreens(
  kind: string,
  flags: GivenByKey,
  read: (cpu: CpuIdentity, mistakes: Mistakes) => DefinedScreens,
): Promise<CheckedFile> {
  const config = configFrom(flags);
  const mistakes = new Mistakes();
  const defined = read(readCpuIdentity(hostPaths(config)), mistakes);
  const { warnings, notes } = await checkedPlan(config, [defined], mistakes);
  return { summary: `${kind} with ${counted(defined.screens, 'screen')}`, warnings, notes };
}

function webConfigSummary({ tls, users, warnings, notes }: WebConfig): CheckedFile {
  const parts = [tls ? 'TLS' : 'no TLS', ...(tls?.clients ? ['client certificates'] : [])];
  const summary = `web config with ${parts.join(', ')} and ${counted([...users], 'user')}`;
  return { summary, warnings: [...warnings], notes: [...notes] };
}

function checkProcessExporterFile(document: YamlDocument): CheckedFile {
  const warnings: string[] = [];
  const rules = readProcessExporterRules(document, warnings);
  return {
    summary: `process-exporter file with ${counted(rules, 'rule')}`,
    warnings,
    notes: differencesOf(rules),
  };
}

async function checkText(text: string, file: string, flags: GivenByKey): Promise<CheckedFile> {
  if (isXml(text)) return checkScreens('.tiptoprc', flags, (cpu) => parseTiptoprc(text, file, cpu));
  if (isWebConfig(text)) return webConfigSummary(parseWebConfig(text, file));
  const document = parseYaml(text, file);
  if (isProcessExporterFile(document)) return checkProcessExporterFile(parseYaml(text, file, true));
  const list = screensListOf(document);
  if (list)
    return checkScreens('screens file', flags, (cpu, mistakes) => screensFromYaml(list, cpu, mistakes));
  const mistakes = new Mistakes();
  const own = soundConfigFrom(flags, document, mistakes);
  const config = (await withProcessExporterRules(own).catch(mistakes.keep)) ?? own;
  const ofOutputs: string[] = [];
  for (const output of createOutputs()) {
    const loaded = await output.load(config, outputContext(config, {})).catch(mistakes.keep);
    ofOutputs.push(...(loaded?.warnings ?? []));
  }
  const { plan, warnings, notes } = await checkedPlan(config, [], mistakes);
  const summary = `config with ${counted(plan.counters, 'counter')} and ${counted(plan.gauges, 'gauge')}`;
  return {
    summary,
    warnings: [...ofOutputs, ...warnings],
    notes: [...notes, ...differencesOf(config.groupRules)],
  };
}

/** Goes as far as `serve` does before it opens anything. The file is read once, so it may be a pipe. */
export async function checkFile(file: string, flags: GivenByKey): Promise<CheckedFile> {
  return checkText(readTextFile(file), file, flags);
}
