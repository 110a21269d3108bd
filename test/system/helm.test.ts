import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { SCOPES } from '../../src/series/scopes/index.js';
import { packageVersion } from '../../src/support/package.js';
import { fixture } from '../compat/released.js';
import { CHART_HISTOGRAMS } from '../dashboards/deployed.js';
import { runCli } from '../support/exporter.js';
import { run } from '../support/machine.js';
import { PACKAGE_ROOT } from '../support/product.js';
import { temporaryTree } from '../support/tree.js';
import { CHART, helm, render, scrapeConfigOf } from './ship/chart.js';
import { setUpTool } from './ship/tools.js';

const read = (path: string) => readFileSync(join(PACKAGE_ROOT, path), 'utf8');

const EVERYTHING = {
  image: { repository: 'registry.example/hwc-exporter', digest: `sha256:${'0'.repeat(64)}` },
  imagePullSecrets: [{ name: 'pull' }],
  config: {
    scope: SCOPES,
    interval: '30s',
    process: { max: 1_000_000 },
    namespace: { exclude: ['kube-system'] },
    kubernetes: { 'pod-labels': ['app.kubernetes.io/name'] },
    group: { rules: [{ name: 'databases', comm: '^postgres$' }] },
    otlp: { endpoint: 'http://127.0.0.1:4318' },
  },
  screens: { tiptoprc: read('examples/example.tiptoprc'), 'more.yaml': read('examples/screens.yaml') },
  port: 19742,
  clusterName: 'on',
  web: { secretName: 'web' },
  otlp: { headersSecretName: 'otlp' },
  privileges: {
    sysAdmin: true,
    sysPtrace: true,
    tracefs: true,
    seccompProfile: { type: 'Localhost', localhostProfile: 'hwc-exporter.json' },
  },
  priorityClassName: 'system-node-critical',
  podLabels: { team: 'on', 'app.kubernetes.io/name': 'not-the-selector' },
  podAnnotations: { note: '{{ text }}' },
  podSecurityContext: { seLinuxOptions: { type: 'spc_t' } },
  extraEnv: [{ name: 'OTEL_SERVICE_NAME', value: 'hwc' }],
  extraVolumes: [{ name: 'events', emptyDir: {} }],
  extraVolumeMounts: [{ name: 'events', mountPath: '/events' }],
  monitor: {
    enabled: true,
    kind: 'ServiceMonitor',
    labels: { release: 'stack' },
    scrapeProtocols: ['PrometheusProto', 'PrometheusText0.0.4'],
    endpoint: {
      tlsConfig: { serverName: 'hwc' },
      relabelings: [{ targetLabel: 'region', replacement: 'one' }],
    },
  },
  prometheusRule: { enabled: true, alertLabels: { team: 'on' } },
  dashboards: { enabled: true, namespace: 'grafana' },
  networkPolicy: { enabled: true, from: [{ podSelector: {} }], egress: [{ ports: [{ port: 443 }] }] },
};

const PLATFORM_FILES = readdirSync(CHART).filter((name) => name.startsWith('values-'));

const VALUE_SETS = {
  ...Object.fromEntries(PLATFORM_FILES.map((name) => [name, parse(read(`deploy/helm/${name}`))])),
  defaults: {},
  everything: EVERYTHING,
  'the least': {
    fullnameOverride: 'no',
    config: { scope: ['host'], engine: 'perf' },
    rbac: { create: false },
    serviceAccount: { create: false },
    service: { enabled: false },
    updateStrategy: { type: 'OnDelete' },
    tolerations: [],
    resources: null,
    monitor: { enabled: true },
    networkPolicy: { enabled: true },
  },
};

async function modelOf({ apiVersion, kind }) {
  const name = `${apiVersion}/${kind}`;
  const module = apiVersion.startsWith('monitoring.coreos.com/')
    ? `${await setUpTool('operator-models')}/node_modules/@kubernetes-models/prometheus-operator/${name}.js`
    : `kubernetes-models/${name}`;
  return (await import(module))[kind];
}

describe.for(Object.entries(VALUE_SETS))('with %s', ([, values]) => {
  test('the chart lints, its manifests are valid, and its config passes check-config', async () => {
    const lint = await helm(['lint', '--strict'], values);
    expect(lint.status, lint.stdout + lint.stderr).toBe(0);

    const { manifests, pod, container, find, unpack } = await render(values);
    for (const manifest of manifests) new (await modelOf(manifest))(manifest).validate();
    const { selector, template } = find('DaemonSet').spec;
    expect(template.metadata.labels).toMatchObject(selector.matchLabels);
    const names = (items: { name: string }[]) => items.map(({ name }) => name);
    expect(names(container.volumeMounts)).toEqual(names(pod.volumes));

    const checked = await runCli([
      'check-config',
      join(unpack(pod.volumes[0].configMap.name), 'config.yaml'),
    ]);
    expect(checked.status, checked.stderr).toBe(0);
  });
});

test('the schemas refuse a faulty manifest', async () => {
  const { find } = await render({
    monitor: { enabled: true, endpoint: { scrapeTimeout: 5 } },
    tolerations: [{ key: 5 }],
  });
  for (const manifest of [find('DaemonSet'), find('PodMonitor')]) {
    const Model = await modelOf(manifest);
    expect(() => new Model(manifest).validate()).toThrow('must be string');
  }
});

test('by default the pod has two capabilities, and may write nothing and read only pods', async () => {
  const { pod, container, find } = await render();
  expect(container.securityContext).toEqual({
    runAsUser: 0,
    privileged: false,
    allowPrivilegeEscalation: false,
    readOnlyRootFilesystem: true,
    seccompProfile: { type: 'RuntimeDefault' },
    capabilities: { drop: ['ALL'], add: ['PERFMON', 'BPF'] },
  });
  expect(pod.hostPID).toBe(false);
  expect(container.volumeMounts.filter(({ readOnly }) => !readOnly)).toEqual([]);
  expect(find('ClusterRole').rules).toEqual([
    { apiGroups: [''], resources: ['pods'], verbs: ['list', 'watch'] },
  ]);
  expect(find('ClusterRoleBinding').subjects).toEqual([
    { kind: 'ServiceAccount', name: pod.serviceAccountName, namespace: 'watch' },
  ]);
  expect(container.image).toBe(`localhost/hwc-exporter:${packageVersion()}`);
});

test.for(['process', 'thread', 'group'])('the %s scope turns hostPID on', async (scope) => {
  expect((await render({ config: { scope: ['host', scope] } })).pod.hostPID).toBe(true);
});

test('sysPtrace lifts the default AppArmor profile in the way that each Kubernetes knows, unless one is chosen', async () => {
  const annotation = 'container.apparmor.security.beta.kubernetes.io/hwc-exporter';
  const profiles = async (version: string, values = {}) => {
    const chart = await render({ privileges: { sysPtrace: true }, ...values }, [`--kube-version=${version}`]);
    const { annotations } = chart.find('DaemonSet').spec.template.metadata;
    return [chart.pod.securityContext?.appArmorProfile, annotations?.[annotation]];
  };
  const appArmorProfile = { type: 'Localhost', localhostProfile: 'mine' };
  expect(await profiles('1.30.0')).toEqual([{ type: 'Unconfined' }, undefined]);
  expect(await profiles('1.29.9')).toEqual([undefined, 'unconfined']);
  expect(await profiles('1.30.0', { podSecurityContext: { appArmorProfile } })).toEqual([
    appArmorProfile,
    undefined,
  ]);
  expect(await profiles('1.30.0', { podAnnotations: { [annotation]: 'localhost/mine' } })).toEqual([
    undefined,
    'localhost/mine',
  ]);
  expect(await profiles('1.30.0', { privileges: {} })).toEqual([undefined, undefined]);
});

test('secrets are named and never copied, and probes and scrapes use TLS', async () => {
  const { container, pod, find } = await render(EVERYTHING);
  expect(container.args).toContain('--web.config.file=/etc/hwc-exporter-web/web-config.yaml');
  expect(pod.volumes).toContainEqual({ name: 'web', secret: { secretName: 'web' } });
  expect(container.env).toContainEqual({
    name: 'OTEL_EXPORTER_OTLP_HEADERS',
    valueFrom: { secretKeyRef: { name: 'otlp', key: 'headers' } },
  });
  expect(container.livenessProbe.httpGet.scheme).toBe('HTTPS');
  expect(find('ServiceMonitor').spec.endpoints[0].scheme).toBe('https');

  const passwordsOnly = await render({ web: { secretName: 'web', tls: false } });
  expect(passwordsOnly.container.readinessProbe.httpGet.scheme).toBe('HTTP');
});

test('a monitor adds the cluster and node, and leaves namespace, pod and container to the exporter', async () => {
  const chart = await render({ clusterName: 'eu', monitor: { enabled: true } });
  const job = scrapeConfigOf(chart, '127.0.0.1:9742', 'worker-1');
  expect(job.honor_labels).toBe(true);
  const cwd = temporaryTree({ 'config.yml': JSON.stringify({ scrape_configs: [job] }) });
  const { stdout } = await run(
    ['promtool', 'check', 'service-discovery', '--timeout=2s', 'config.yml', 'hwc'],
    { cwd },
  );
  const kept = Object.entries(JSON.parse(stdout)[0].labels).filter(([name]) => !name.startsWith('__'));
  expect(Object.fromEntries(kept)).toEqual({
    job: 'hwc',
    cluster: 'eu',
    node: 'worker-1',
    instance: 'worker-1',
  });
});

test.for([
  [{}, undefined],
  [{ monitor: { enabled: true, interval: '1m' } }, '1m'],
  [{ monitor: { enabled: true }, config: { 'scrape-interval': '0s' } }, '0s'],
] as const)('with %j the exporter is told of a scrape interval of %s', async ([values, interval]) => {
  const { data } = (await render(values)).find('ConfigMap');
  expect(parse(data['config.yaml'])['scrape-interval']).toBe(interval);
});

test.for([
  [{}, CHART_HISTOGRAMS],
  [{ scope: ['workload'] }, ['workload']],
  [{ scope: ['host', 'pod'] }, undefined],
  [{ scope: ['pod'] }, undefined],
  [{ engine: 'perf' }, undefined],
  [{ 'wait-histogram': ['pod'] }, ['pod']],
  [{ 'wait-histogram': ['none'] }, ['none']],
] as const)(
  'with the config %j, waits have a histogram in %j, and nothing is warned of',
  async ([config, scopes]) => {
    const { find, unpack } = await render({ config });
    const { data, metadata } = find('ConfigMap');
    expect(parse(data['config.yaml'])['wait-histogram']).toEqual(scopes);
    const { status, stdout, stderr } = await runCli([
      'check-config',
      join(unpack(metadata.name), 'config.yaml'),
    ]);
    expect([status, stdout + stderr]).toEqual([0, expect.not.stringContaining('histogram')]);
  },
);

test("rules and dashboards are the repository's own, unchanged", async () => {
  const { manifests, find } = await render({
    prometheusRule: { enabled: true },
    dashboards: { enabled: true },
  });
  const groups = ['recording-rules', 'alerts'].flatMap(
    (name) => parse(read(`deploy/prometheus/${name}.yaml`)).groups,
  );
  expect(find('PrometheusRule').spec.groups).toEqual(groups);

  const dashboards = manifests.filter(({ metadata }) => metadata.labels.grafana_dashboard === '1');
  expect(dashboards.map(({ data }) => data)).toEqual(
    ['fleet', 'node', 'workload'].map((name) => ({
      [`hwc-exporter-${name}.json`]: read(`deploy/grafana/${name}.json`),
    })),
  );
});

test("every alert gets the added labels, and keeps its own severity and its series' namespace", async () => {
  const alertLabels = { namespace: 'watch', team: 'infra', severity: 'none' };
  const { find } = await render({ clusterName: 'eu "1"', prometheusRule: { enabled: true, alertLabels } });
  const rules = find('PrometheusRule').spec.groups.flatMap((group) => group.rules);
  expect(rules.filter(({ record, labels }) => record && labels?.team)).toEqual([]);
  const alerts = rules.filter(({ alert }) => alert);
  expect(new Set(alerts.map(({ labels }) => labels.team))).toEqual(new Set(['infra']));

  const { labels } = alerts[0];
  expect(labels.severity).not.toBe('none');
  const fired = (namespace: string) => ({ exp_labels: { ...labels, cluster: 'eu "1"', namespace } });
  const trial = {
    input_series: ['up', 'up{namespace="shop"}'].map((series) => ({ series, values: '1' })),
    alert_rule_test: [{ eval_time: '0m', alertname: 'Up', exp_alerts: [fired('watch'), fired('shop')] }],
  };
  const cwd = temporaryTree({
    'rules.yml': JSON.stringify({ groups: [{ name: 'up', rules: [{ alert: 'Up', expr: 'up', labels }] }] }),
    'test.yml': JSON.stringify({ rule_files: ['rules.yml'], tests: [{ interval: '1m', ...trial }] }),
  });
  const { status, stdout, stderr } = await run(['promtool', 'test', 'rules', 'test.yml'], { cwd });
  expect(status, stdout + stderr).toBe(0);
});

test('a screens file arrives byte for byte, however it was saved', async () => {
  const text = '\t<tiptop>\r\n  <!-- é "{{ .Values }}" \\ \u{1f600} -->\r\n</tiptop>  ';
  const files = {
    plain: Buffer.from(`\ufeff${text}`),
    latin1: Buffer.from('<tiptop><!-- é --></tiptop>', 'latin1'),
    utf16: Buffer.from(`\ufeff${text}`, 'utf16le'),
  };
  const source = temporaryTree(files);
  const flags = Object.keys(files).map((name) => `--set-file=screens.${name}=${join(source, name)}`);
  const folder = (await render({}, flags)).unpack('hwc-hwc-exporter');
  for (const [name, bytes] of Object.entries(files)) {
    expect(readFileSync(join(folder, `screens-${name}`)), name).toEqual(bytes);
  }
});

test.for([
  [{ privilges: {} }, 'privilges'],
  [{ config: { scope: ['pods'] } }, '/config/scope/0'],
  [{ config: { scope: 'host,process' } }, '/config/scope'],
  [{ config: { intervall: '5s' } }, 'intervall'],
  [{ config: { otlp: { endpiont: 'http://collector' } } }, 'endpiont'],
  [{ config: { 'process.maximum': 5 } }, 'process.maximum'],
  [{ config: { 'config.file': 'other.yaml' } }, 'config.file'],
  [{ config: { group: { rules: [{ name: 'web', command: 'nginx' }] } } }, 'command'],
  [{ config: { screens: { inline: [{ name: 'mine', columns: [{ heading: 'x' }] }] } } }, 'heading'],
  [{ config: { process: 5 } }, '/config/process'],
  [{ config: { interval: 5 } }, '/config/interval'],
  [{ config: { retention: '2 minutes' } }, '/config/retention'],
  [{ config: { pod: { max: '1k' } } }, '/config/pod/max'],
  [{ config: { log: { level: ['debug'] } } }, '/config/log/level'],
  [{ config: { web: { 'listen-address': ':9000' } } }, 'set port'],
  [{ screens: { '../x': 'text' } }, '../x'],
  [{ port: 80 }, '/port'],
  [{ privileges: { seccompProfile: { type: 'Localhost' } } }, 'localhostProfile'],
  [
    { monitor: { enabled: true, kind: 'ServiceMonitor' }, service: { enabled: false } },
    'service.enabled=true',
  ],
] as const)('%j is refused', async ([values, complaint]) => {
  await expect(render(values)).rejects.toThrow(complaint);
});

test('the schema takes every released key of the config file, and each way to write one', async () => {
  const released = parse(readFileSync(fixture('every-key.yaml'), 'utf8'));
  delete released.web['listen-address'];
  const spellings = {
    web: { config: { file: 'web.yaml' }, 'systemd-socket': 'false' },
    'web.config': { file: 'web.yaml' },
    'web.config.file': 'web.yaml',
    'screens.file': 'one.yaml',
    namespace: { include: 'shop,batch', exclude: [] },
    retention: 0,
    pod: { max: '100' },
    cpu: { list: 0 },
    log: null,
    interval: null,
  };
  for (const config of [released, spellings]) {
    const { data } = (await render({ config })).find('ConfigMap');
    const given = Object.entries(config).filter(([, value]) => value !== null);
    expect(parse(data['config.yaml'])).toMatchObject(Object.fromEntries(given));
  }
});

test('the notes say how to run doctor, top and why, and what Debian and Pod Security need', async () => {
  const { stdout } = await helm(['install', '--dry-run=client', '--namespace=watch', 'hwc']);
  expect(stdout).toContain(
    'kubectl --namespace watch exec daemonset/hwc-hwc-exporter -- hwc-exporter doctor',
  );
  expect(stdout).toContain('kubectl --namespace watch port-forward "$POD" 9742:metrics');
  expect(stdout).toContain('hwc-exporter top --url http://127.0.0.1:9742 --by pod');
  const secured = await helm(['install', '--dry-run=client', 'hwc'], { web: { secretName: 'web' } });
  expect(secured.stdout).toMatch(/why --url https:.*HWC_EXPORTER_PASSWORD.*--url\.ca-file/s);
  expect(stdout).toContain('--set privileges.sysAdmin=true');
  expect(stdout).toContain(
    'kubectl label --overwrite namespace watch pod-security.kubernetes.io/enforce=privileged',
  );
});
