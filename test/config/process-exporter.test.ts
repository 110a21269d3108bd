import { expect, test } from 'vitest';
import { checkFile } from '../../src/config/check-file.js';
import { readProcessExporterRules } from '../../src/config/process-exporter.js';
import { parseYaml } from '../../src/support/yaml-document.js';
import { fixedNames, groupName } from '../../src/workloads/group-rules.js';
import { temporaryTree } from '../support/tree.js';

function load(...rules: object[]) {
  const warnings = [];
  const text = JSON.stringify({ process_names: rules });
  return { rules: readProcessExporterRules(parseYaml(text, 'p.yml'), warnings), warnings };
}

const JAVA = {
  pid: 42,
  kernelThread: false,
  comm: () => 'java',
  firstArgument: () => '/opt/bin/java17',
  cmdline: () => '/opt/bin/java17 -jar shop.jar',
  user: () => 'alice',
  startMs: () => 1_700_000_000_250,
  cgroups: () => ['/a', '/b'],
};
const nameBy = (rule: object, facts = {}) => groupName(load(rule).rules, { ...JAVA, ...facts });

test.each([
  [{ comm: ['sh', 'java'] }, true],
  [{ comm: ['jav'] }, false],
  [{ comm: [] }, false],
  [{ exe: ['java17'] }, true],
  [{ exe: ['/opt/bin/java17'] }, true],
  [{ exe: ['bin/java17', 'java'] }, false],
  [{ cmdline: ['-jar', 'shop'] }, true],
  [{ cmdline: ['-jar', 'cart'] }, false],
  [{ comm: ['java'], exe: ['sh'] }, false],
])('%j matches: %s', (rule, matches) => expect(nameBy(rule)).toBe(matches ? 'java17' : undefined));

test.each([
  ['{{.Comm}} {{ .ExeFull }} {{.Username}} {{.PID}}', 'java /opt/bin/java17 alice 42'],
  ['{{.StartTime}}', '2023-11-14 22:13:20.25 +0000 UTC'],
  ['{{.Cgroups}}{{index .Cgroups 1}}', '[/a /b]/b'],
  ['$comm {{.Matches.app}}:{{index .Matches "app"}}:{{.Matches.none}}.', '$comm shop:shop:.'],
  ['{{.Matches.other}}', '<no value>'],
  ['{{.Matches}}', 'map[:shop.jar app:shop none:]'],
  ['a{{slice .Comm 0 5}}b', 'a'],
  ['a{{index .Cgroups 2}}b', 'a'],
  ['a{{if eq .PID "42"}}b{{end}}c', 'a'],
  ['{{or .Comm (index .Cgroups 2)}}!', 'java!'],
  ['{{printf "%s %d %.3d %v" .PID .Comm 7}}', '%!s(int=42) %!d(string=java) 007 %!v(MISSING)'],
  ['a {{- /* }} */ -}} b {{- "}}" }}', 'ab}}'],
  ['{{if .Matches.none}}a{{else if eq .Comm "sh" "java"}}b{{else}}c{{end}}', 'b'],
  ['{{with .Matches.app}}{{.}}@{{$.Username}}{{end}}', 'shop@alice'],
  ['{{.PID | printf "%.2s-%04d" (or .Matches.none .Comm)}}', 'ja-0042'],
  ['{{slice .Comm 1 3}} {{len .Cgroups}} {{print 1 2 `a`}} {{not (and 1 0)}}', 'av 2 1 2a true'],
])('%s gives %s', (name, expected) => {
  expect(nameBy({ name, cmdline: ['(?P<app>\\w+)\\.jar(?P<none>x)?'] })).toBe(expected);
});

test('.+ takes a process that has ended unseen, and no kernel thread', () => {
  const rule = { name: '{{.Comm}}', cmdline: ['.+'] };
  expect(nameBy(rule, { cmdline: () => undefined })).toBe('java');
  expect(nameBy(rule, { cmdline: () => '', kernelThread: true })).toBeUndefined();
});

test.each([
  [['-jar'], 'map[:-jar]'],
  [['(-j)(a)r'], 'map[:a]'],
  [['(-j)ar', 'sh.p'], 'map[:shop]'],
  [['-jar(x)?'], 'map[:]'],
  [['.+'], 'map[:/opt/bin/java17 -jar shop.jar]'],
])('the empty key of %j holds the last match that has no name', (cmdline, expected) => {
  expect(nameBy({ name: '{{.Matches}}', cmdline })).toBe(expected);
});

test('a process that has ended unseen is not named after a command line that is unknown', () => {
  expect(nameBy({ name: '{{.Matches}}', cmdline: ['.+'] }, { cmdline: () => undefined })).toBeUndefined();
});

test('a name with no action is fixed', () => {
  expect(fixedNames(load({ name: 'db', comm: ['a'] }, { comm: ['b'] }).rules)).toEqual(['db']);
});

test.each([
  [{ name: 'a' }, 'process_names[0]: the rule has no condition'],
  [{ cmdline: ['(?=a)'] }, 'process_names[0].cmdline: "(?=a)" is not a regular expression in Go\'s syntax'],
  ...[
    ['{{.Com}}', 'did you mean "Comm"?'],
    ['{{.Comm', 'is not closed'],
    ['{{if .Comm}}a', '{{if}} has no {{end}}'],
    ['a{{end}}', '{{end}} has no {{if}}'],
    ['{{}}', 'a value is missing'],
    ['{{range .Cgroups}}a{{end}}', '"range" is not supported'],
    ['{{$a := 1}}', '"$a" is not supported'],
    ['{{html .Comm}}', '"html" is not supported'],
    ['{{printf "%x" .PID}}', '"%x" is not supported'],
  ].map(([name, message]) => [{ name, comm: ['a'] }, message]),
])('%j is refused', (rule, message) => expect(() => load(rule)).toThrow(message));

test('every mistake is reported at once', () => {
  expect(() => load({ name: '{{', cmdline: ['(', '['] }, {})).toThrow(/^(p\.yml:1: .*\n){3}p\.yml:1: .*$/);
});

test.each([
  [{ comm: ['a'], exes: ['b'] }, 'the key "exes" is ignored; did you mean "exe"?'],
  [{ exe: ['/a/x', '/b/x'] }, 'process-exporter drops it for "/b/x"'],
  [{ comm: ['a'], name: 'x{{.}}' }, 'the whole process is printed otherwise'],
  [{ comm: ['prometheus-node-exporter'] }, 'write its first 15 bytes'],
  [{ name: '{{.Matches.app}}', cmdline: ['(.+)'] }, 'no pattern captures "app"'],
])('%j loads with a warning', (rule, warning) => {
  expect(load(rule).warnings).toEqual([expect.stringContaining(warning)]);
});

test.each([
  [{ comm: ['a'] }, []],
  [{ cmdline: ['a'] }, ['longer than 16384 characters']],
  [{ cmdline: ['(?P<a>.*)'], name: '{{.Matches.a}}' }, ['longer than', 'comes out empty', 'cut at 1024']],
  [{ exe: ['a'], name: '{{.Username}}' }, ['/etc/passwd']],
  [{ comm: ['kworker/0:1-events'] }, ['kworker']],
])('check-config says how %j differs, also through a config', async (rule, differences) => {
  const rules = JSON.stringify({ process_names: [rule] });
  const root = temporaryTree({ rules, config: 'group.process-exporter-file: rules' });
  for (const file of ['rules', 'config']) {
    const { notes } = await checkFile(`${root}/${file}`, new Map());
    expect(notes.filter((note) => note.startsWith('unlike in process-exporter'))).toEqual(
      ['-recheck', ...differences].map((text) => expect.stringContaining(text)),
    );
  }
});

test('check-config knows the file, and follows a config to it', async () => {
  const root = temporaryTree({
    good: 'process_names:\n  - comm:\n    - bash\n    - 7',
    bad: 'process_names:\n  - name: a',
    config: 'group.process-exporter-file: bad',
  });
  expect((await checkFile(`${root}/good`, new Map())).summary).toBe('process-exporter file with 1 rule');
  await expect(checkFile(`${root}/config`, new Map())).rejects.toThrow('bad:2: process_names[0]');
});
