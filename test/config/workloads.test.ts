import { expect, test } from 'vitest';
import { configFrom } from '../../src/config/config.js';
import { kubernetesSettings } from '../../src/config/settings/workloads.js';
import { matchText } from '../../src/support/linear-pattern.js';
import { parseYaml } from '../../src/support/yaml-document.js';
import { groupName } from '../../src/workloads/group-rules.js';

const fromYaml = (text: string) => configFrom(new Map(), parseYaml(text, 'c.yaml'));

test('a watch needs a node and a server, from the settings or else from the environment', () => {
  const serverOf = (yaml: string, env) => kubernetesSettings(fromYaml(yaml), env)?.apiServer;
  const inCluster = { KUBERNETES_SERVICE_HOST: '::1', KUBERNETES_SERVICE_PORT: '6443' };
  expect(serverOf('', { ...inCluster, NODE_NAME: 'a' })).toBe('https://[::1]:6443');
  expect(serverOf('kubernetes: { node-name: a, api-server: "https://localhost/k8s/" }', inCluster)).toBe(
    'https://localhost/k8s',
  );
  expect([serverOf('', inCluster), serverOf('', { NODE_NAME: 'a' })]).toEqual([undefined, undefined]);
});

test('a list of namespaces may be empty', () => {
  expect(fromYaml('namespace: { include: "", exclude: [a, "b, c"] }')).toMatchObject({
    'namespace.include': [],
    'namespace.exclude': ['a', 'b', 'c'],
  });
});

test.each([
  ['kubernetes.api-server: http://localhost', 'c.yaml:1: kubernetes.api-server: expected an https URL'],
  ['kubernetes.node-name: $(NODE_NAME)', "is not a node's name"],
  ['kubernetes.pod-labels: [a.b, a-b]', 'a.b and a-b would both be label_a_b'],
  ['namespace.exclude: kube-*', '"kube-*" is not a namespace'],
  ['group.rules: { name: a }', 'group.rules holds a list'],
  ['process_names: []', 'name its file with --group.process-exporter-file'],
  ['group.rules: [nginx]', 'group.rules[0]: a rule holds keys'],
  ['group.rules:\n- comm: a', 'c.yaml:2: group.rules[0]: the rule has no name'],
  [
    'group.rules:\n- name: a\n  cmdlin: b',
    'c.yaml:3: unknown key "cmdlin" in a rule; did you mean "cmdline"?',
  ],
  ['group.rules:\n- name: a\n  comm:', 'c.yaml:3: group.rules[0].comm: the value is empty'],
  ['group.rules: [{ name: a, exe: "(" }]', 'is not a regular expression'],
  ['group.rules: [{ name: a, comm: [b, c] }]', 'write alternatives as a|b'],
  ['group.rules: [{ name: $1, comm: (.) }]', '"$1" is not a variable'],
  ['group.rules: [{ name: $cmdline }]', '"$cmdline" is not a variable'],
])('%j is refused', (yaml, message) => {
  expect(() => fromYaml(yaml)).toThrow(message);
});

test.each([
  ['{{.Comm}}', 'write $comm'],
  ['java:{{ .Matches.app }}', 'write $app'],
  ['{{.PID}}', '; put the rule in a --group.process-exporter-file'],
])('the name %s keeps its text, with a warning to %s', (name, remedy) => {
  const { groupRules, warnings } = fromYaml(`group.rules: [{ name: '${name}' }]`);
  expect(warnings).toEqual([expect.stringContaining(remedy)]);
  expect(groupName(groupRules, {})).toBe(name);
});

test("a capture in Go's spelling is a variable", () => {
  const { groupRules } = fromYaml('group.rules:\n- name: $app\n  cmdline: --app=(?P<app>\\S+)');
  expect(groupName(groupRules, { cmdline: () => 'run --app=shop -v' })).toBe('shop');
});

test('a name from a command line is short, well-formed text, and an empty one passes to the next rule', () => {
  const { groupRules } = fromYaml('group.rules: [{ name: $all, cmdline: (?<all>.*) }, { name: rest }]');
  const nameOf = (text: string) => groupName(groupRules, { cmdline: () => text });
  expect(nameOf(`a${'😀'.repeat(500)}`)).toBe(`a${'😀'.repeat(63)}\ufffd`);
  expect(nameOf('')).toBe('rest');
});

test('text that would make a pattern backtrack for ever does not, and the end of a long one is still seen', () => {
  expect(matchText(/^(\w+ ?)+$/, `${'a'.repeat(200)}!`)).toBeNull();
  for (const pattern of [/com\.(\w+)$/, /COM\.(\w+)$/i]) {
    expect(matchText(pattern, `java -cp ${'lib.jar:'.repeat(10_000)} com.Main`)?.[1]).toBe('Main');
  }
});
