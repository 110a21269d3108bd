import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { run } from '../../support/machine.js';
import { PACKAGE_ROOT } from '../../support/product.js';
import { temporaryTree } from '../../support/tree.js';
import { setUpTool } from './tools.js';

export const CHART = join(PACKAGE_ROOT, 'deploy/helm');

/** Helm is given no cluster to talk to. */
export async function helm(args: string[], values: object = {}) {
  const file = join(temporaryTree({ 'values.json': JSON.stringify(values) }), 'values.json');
  return run([join(await setUpTool('helm'), 'helm'), ...args, CHART, '--values', file], {
    env: { KUBECONFIG: '/dev/null' },
  });
}

export async function render(values: object = {}, flags: string[] = []) {
  const { status, stdout, stderr } = await helm(['template', '--namespace=watch', ...flags, 'hwc'], values);
  if (status !== 0) throw new Error(stderr);
  // Kubernetes reads YAML 1.1, where `on` and `no` are not text.
  const manifests = parseAllDocuments(stdout, { version: '1.1' }).map((document) => {
    if (document.errors.length > 0) throw document.errors[0];
    return document.toJS();
  });
  const find = (kind: string) => manifests.find((manifest) => manifest.kind === kind);
  const pod = find('DaemonSet').spec.template.spec;

  return {
    manifests,
    find,
    pod,
    container: pod.containers[0],
    /** A folder with what the kubelet would make of this ConfigMap. */
    unpack(name: string) {
      const { data, binaryData = {} } = manifests.find(
        ({ kind, metadata }) => kind === 'ConfigMap' && metadata.name === name,
      );
      const bytes = Object.entries<string>(binaryData).map(([key, text]) => [
        key,
        Buffer.from(text, 'base64'),
      ]);
      return temporaryTree({ ...data, ...Object.fromEntries(bytes) });
    },
  };
}

export type Rendered = Awaited<ReturnType<typeof render>>;

/** What the operator makes of the chart's PodMonitor for one pod, with the labels that it gives every target. */
export function scrapeConfigOf({ find }: Rendered, target: string, node: string) {
  const [endpoint] = find('PodMonitor').spec.podMetricsEndpoints;
  const labels = {
    __meta_kubernetes_pod_node_name: node,
    namespace: 'watch',
    pod: 'hwc-x',
    container: 'hwc',
  };
  return {
    job_name: 'hwc',
    scrape_interval: endpoint.interval,
    honor_labels: endpoint.honorLabels,
    static_configs: [{ targets: [target], labels }],
    relabel_configs: endpoint.relabelings.map(({ sourceLabels, targetLabel, ...rest }) => ({
      source_labels: sourceLabels,
      target_label: targetLabel,
      ...rest,
    })),
  };
}
