import { isWebConfig, parseWebConfig } from '../export/http/config-file/parse.js';
import type { WebConfig } from '../export/http/web-config.js';
import { createOutputs } from '../export/outputs.js';
import { type CpuIdentity, readCpuIdentity } from '../host/cpu-identity.js';
import { isXml } from '../screens/load.js';
import type { Remarks } from '../screens/screen.js';
import { parseTiptoprc } from '../screens/tiptoprc.js';
import type { GivenByKey } from '../support/setting.js';
import { readEditedFile } from '../support/text-file.js';
import { parseYaml, type YamlDocument } from '../support/yaml-document.js';
import { configFrom, outputContext } from './config.js';
import { isMapping, sectionOf } from './config-document.js';
import { type DefinedScreens, inlineScreens } from './inline-screens.js';
import { loadPlan } from './load-plan.js';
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

async function checkScreens(
  kind: string,
  flags: GivenByKey,
  read: (cpu: CpuIdentity) => DefinedScreens,
): Promise<CheckedFile> {
  const config = configFrom(flags);
  const defined = read(readCpuIdentity(hostPaths(config)));
  const { warnings, notes } = await loadPlan(config, [defined]);
  return { summary: `${kind} with ${counted(defined.screens, 'screen')}`, warnings, notes };
}

function webConfigSummary({ tls, users, warnings, notes }: WebConfig): CheckedFile {
  const parts = [tls ? 'TLS' : 'no TLS', ...(tls?.clients ? ['client certificates'] : [])];
  const summary = `web config with ${parts.join(', ')} and ${counted([...users], 'user')}`;
  return { summary, warnings: [...warnings], notes: [...notes] };
}

async function checkText(text: string, file: string, flags: GivenByKey): Promise<CheckedFile> {
  if (isXml(text)) return checkScreens('.tiptoprc', flags, (cpu) => parseTiptoprc(text, file, cpu));
  if (isWebConfig(text)) return webConfigSummary(parseWebConfig(text, file));
  const document = parseYaml(text, file);
  const list = screensListOf(document);
  if (list) return checkScreens('screens file', flags, (cpu) => inlineScreens(list, cpu));
  const config = configFrom(flags, document);
  const ofOutputs: string[] = [];
  for (const output of createOutputs())
    ofOutputs.push(...((await output.load(config, outputContext(config, {}))).warnings ?? []));
  const { plan, warnings, notes } = await loadPlan(config);
  const summary = `config with ${counted(plan.counters, 'counter')} and ${counted(plan.gauges, 'gauge')}`;
  return { summary, warnings: [...ofOutputs, ...warnings], notes };
}

/** Goes as far as `serve` does before it opens anything. The file is read once, so it may be a pipe. */
export async function checkFile(file: string, flags: GivenByKey): Promise<CheckedFile> {
  const warnings: string[] = [];
  const checked = await checkText(readEditedFile(file, warnings), file, flags);
  return { ...checked, warnings: [...warnings, ...checked.warnings] };
}
