import { readCpuIdentity } from '../../host/cpu-identity.js';
import { packageVersion } from '../../support/package.js';
import type { LoadContext } from '../output.js';
import type { OtlpSettings } from './settings.js';
import { itemsOf, pairOf, type Variables } from './variables.js';

const ARCHITECTURES: Readonly<Record<string, string>> = { x64: 'amd64', ia32: 'x86', arm: 'arm32' };

/** The attributes of the exporter's own resource. */
export function resourceOf(
  { paths, nodeName, hostName }: LoadContext,
  attributeNames: OtlpSettings['attributeNames'],
  variables: Variables,
): Record<string, string> {
  const cpu = readCpuIdentity(paths);
  const detected = {
    'service.name': 'hwc-exporter',
    'service.version': packageVersion(),
    'service.instance.id': hostName,
    'host.name': hostName,
    'host.arch': ARCHITECTURES[process.arch] ?? process.arch,
    'host.cpu.vendor.id': cpu.vendor,
    'host.cpu.family': `${cpu.family}`,
    'host.cpu.model.id': `${cpu.model}`,
    'host.cpu.model.name': cpu.modelName,
    'host.cpu.stepping': `${cpu.stepping}`,
    'os.type': 'linux',
    'k8s.node.name': nodeName ?? '',
    // The dashboards need this label, which a scrape gets from relabelling.
    node: attributeNames === 'prometheus' ? hostName : '',
  };
  // The specification discards the whole of this variable for one bad item.
  const given = variables.first(['OTEL_RESOURCE_ATTRIBUTES'], (list) => itemsOf(list).map(pairOf));
  const service = variables.text('OTEL_SERVICE_NAME');
  const all = {
    ...detected,
    ...Object.fromEntries(given ?? []),
    ...(service && { 'service.name': service }),
  };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== ''));
}
