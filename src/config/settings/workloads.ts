import { isIPv6 } from 'node:net';
import { UsageError } from '../../support/errors.js';
import { path } from '../../support/parsers.js';
import { quoted } from '../../support/printable.js';
import {
  at,
  commaSeparated,
  optional,
  type Parser,
  repeated,
  type Setting,
  single,
  trueOrFalse,
  type ValuesOf,
} from '../../support/setting.js';
import type { KubernetesSettings } from '../../workloads/kubernetes/settings.js';
import { infoLabelName } from '../../workloads/pod.js';

const SERVICE_ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';

function shapedLike(shape: RegExp, what: string, example: string): (text: string) => string {
  return (text) => {
    if (shape.test(text)) return text;
    throw new UsageError(`${quoted(text)} is not ${what}; write it in full, like ${example}`);
  };
}

const nodeName = shapedLike(/^[\w.-]+$/, "a node's name", 'worker-1');
const namespace = shapedLike(/^[a-z0-9-]+$/, 'a namespace', 'kube-system');
const labelKey = shapedLike(/^(?:[a-z0-9.-]+\/)?[\w.-]+$/, "a label's key", 'app.kubernetes.io/name');

function apiServer(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  // The text is not quoted, since it may hold a password.
  if (url?.protocol !== 'https:' || url.href !== url.origin + url.pathname) {
    throw new UsageError('expected an https URL with no user or query, such as https://10.96.0.1:443');
  }
  return url.href.replace(/\/+$/, '');
}

/** Words that may be none at all, as when a template gives the flag an empty list. */
function words(
  argument: string,
  help: string,
  absent: string,
  parse: Parser<string>,
): Setting<readonly string[]> {
  const list = commaSeparated({
    argument,
    help,
    default: '',
    parse: (text, given) => text && parse(text, given),
  });
  return { ...list, default: absent, read: (given) => list.read(given).filter(Boolean) };
}

function withDistinctLabelNames(list: Setting<readonly string[]>): Setting<readonly string[]> {
  const read: typeof list.read = (given) => {
    const keys = list.read(given);
    for (const key of keys) {
      const first = keys.find((other) => infoLabelName(other) === infoLabelName(key));
      if (first === key) continue;
      throw new UsageError(
        `${given[0]?.where}: ${first} and ${key} would both be ${infoLabelName(key)}; keep one`,
      );
    }
    return keys;
  };
  return { ...list, read };
}

export const WORKLOAD_SETTINGS = {
  'group.process-exporter-file': optional({
    argument: 'FILE',
    help: "More group rules, from the YAML file of process-exporter's --config.path.",
    default: 'none',
    parse: path,
  }),
  'group.children': {
    ...optional({
      argument: 'BOOL',
      help: "Whether a process that no rule takes counts with its parent's group.",
      default: 'true with a process-exporter file, and false without',
      parse: trueOrFalse,
    }),
    implied: 'true',
  },
  'container.state-dir': repeated({
    argument: 'DIR',
    help: "Docker's data-root or Podman's graphroot, whose files give containers their names.",
    default: 'where they usually are',
    parse: path,
  }),
  'namespace.include': words('LIST', 'The only namespaces whose pods are exported.', 'all', namespace),
  'namespace.exclude': words('LIST', 'Namespaces whose pods are not exported.', 'none', namespace),
  'kubernetes.node-name': optional({
    argument: 'NAME',
    help: "This node's name in Kubernetes. Without one, pods are not watched and go by their UIDs.",
    default: '$NODE_NAME',
    parse: nodeName,
  }),
  'kubernetes.api-server': optional({
    argument: 'URL',
    help: 'The API server that names the pods. Without one, pods are not watched.',
    default: 'from $KUBERNETES_SERVICE_HOST and $KUBERNETES_SERVICE_PORT',
    parse: apiServer,
  }),
  'kubernetes.token-file': single({
    argument: 'FILE',
    help: 'The bearer token, read again for each request.',
    default: `${SERVICE_ACCOUNT}/token`,
    parse: path,
  }),
  'kubernetes.ca-file': single({
    argument: 'FILE',
    help: "The authority that must have signed the API server's certificate.",
    default: `${SERVICE_ACCOUNT}/ca.crt`,
    parse: path,
  }),
  'kubernetes.pod-labels': withDistinctLabelNames(
    words('LIST', 'The keys of the pod labels to put on hwc_pod_info.', 'none', labelKey),
  ),
};

function inClusterServer(env: NodeJS.ProcessEnv): string | undefined {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port } = env;
  if (!host) return undefined;
  const url = `https://${isIPv6(host) ? `[${host}]` : host}:${port || 443}`;
  return at('KUBERNETES_SERVICE_HOST and KUBERNETES_SERVICE_PORT', () => apiServer(url));
}

/** Undefined unless both the node and the server are known. */
export function kubernetesSettings(
  values: ValuesOf<typeof WORKLOAD_SETTINGS>,
  env: NodeJS.ProcessEnv,
): KubernetesSettings | undefined {
  const node = values['kubernetes.node-name'] ?? env.NODE_NAME;
  const server = node && (values['kubernetes.api-server'] ?? inClusterServer(env));
  if (!node || !server) return undefined;
  return {
    apiServer: server,
    nodeName: at('NODE_NAME', () => nodeName(node)),
    tokenFile: values['kubernetes.token-file'],
    caFile: values['kubernetes.ca-file'],
    podLabels: values['kubernetes.pod-labels'],
  };
}
