import { expect, test } from 'vitest';
import { runCli } from '../support/exporter.js';
import { type Files, temporaryTree } from '../support/tree.js';

const SCREENS = `
  - name: faults
    counters: [{alias: faults, event: page-faults}]
    columns:
      - header: FLT
        expr: delta(faults)
`;

const tiptoprc = (more: string) => `<tiptop><screen name="s">
  <counter alias="c" config="CPU_CYCLES"/>
  <column header="C" format="%5.0f" expr="delta(c)"/>
  ${more}
</screen></tiptop>`;

const check = (files: Files, names = Object.keys(files)) =>
  runCli(['check-config', ...names], { cwd: temporaryTree(files) });

test('the example config passes', async () => {
  expect(await runCli(['check-config', 'examples/config.yaml'])).toMatchObject({ status: 0, stderr: '' });
});

test('files are told apart by content, not by name', async () => {
  const { status, stdout } = await check({
    'a.xml': `screens:${SCREENS}`,
    'b.yaml': Buffer.from(`\ufeff${tiptoprc('')}`, 'utf16le'),
    c: `screens:\n  file: b.yaml\n  inline:${SCREENS}`,
  });
  expect(status).toBe(0);
  expect(stdout.split('\n')).toEqual([
    'a.xml: ok (screens file with 1 screen)',
    'b.yaml: ok (.tiptoprc with 1 screen)',
    'c: ok (config with 19 counters and 10 gauges)',
    '',
  ]);
});

test('every file is reported, each fault with its line', async () => {
  const files = {
    event: 'event:\n  - cycles\n  - instrucions',
    screen: '\nscreen: [brnch]',
    inline: `screens.inline:${SCREENS.replace('delta(faults)', 'delta(fualts)')}`,
    key: `screens:\n  inline:${SCREENS.replace('header', 'heder')}`,
    good: '',
  };
  const { status, stdout, stderr } = await check(files, ['missing', ...Object.keys(files)]);
  expect(status).toBe(2);
  expect(stdout.match(/has errors/g)).toHaveLength(5);
  expect(stdout).toContain('good: ok');
  expect(stderr).toContain('cannot read missing');
  expect(stderr).toMatch(/event:3: .*did you mean "instructions"/);
  expect(stderr).toMatch(/screen:2: .*did you mean "branch"/);
  expect(stderr).toMatch(/inline:6: .*did you mean "faults"/);
  expect(stderr).toMatch(/key:6: .*did you mean "header"/);
});

test('a warning fails the check', async () => {
  const { status, stderr } = await check({
    rc: tiptoprc('<column header="X" format="%5.0f" expr="delta(x)"/>'),
  });
  expect(status).toBe(2);
  expect(stderr).toMatch(/^warning: rc:4: /);
});

test('a note does not', async () => {
  const { status, stderr } = await check({ rc: tiptoprc('<remark/>') });
  expect(status).toBe(0);
  expect(stderr).toMatch(/^note: rc:4: /);
});

test('every mistake of a file is reported at once, in order, with its full key path', async () => {
  const { status, stderr } = await check({
    c: `intervl: 5s
retention: soon
scope: [host, cgrop, proces]
event: [instrucions, page-faults, cycels]
screen: [mine, other, brnch]
group.rules:
  - { comm: a }
  - { name: b, comm: "(" }
web:
  listen-adress: ":1"
  config.file: absent.yaml
screens:
  inline:
    - name: mine
      counters: [{ alias: f, event: page-fautls }, { alias: g, event: cs, config: 1 }]
      columns:
        - { heder: A, header: A, expr: delta(f) }
        - { header: B, expr: delta(ff) }
        - { header: C, expr: delta(g) }
    - name: other
      counters: 5
      columns: [{ header: D, expr: delta(lost) }]
`,
  });
  expect(status).toBe(2);
  expect(stderr.trimEnd().split('\n')).toEqual(
    [
      'c:1: unknown key "intervl"',
      'c:2: retention: "soon"',
      'c:3: scope: .*"cgrop"',
      'c:3: scope: .*"proces"',
      'c:4: event: .*"instrucions"',
      'c:4: event: .*"cycels"',
      'c:5: screen: unknown screen "brnch"',
      'c:7: group.rules\\[0\\]',
      'c:8: group.rules\\[1\\].comm',
      'c:10: unknown key "web.listen-adress"',
      'c:15: screens.inline\\[0\\].counters\\[1\\]: counter "g": give an event',
      'c:15: screens.inline\\[0\\].counters\\[0\\]: counter "f": .*"page-faults"',
      'c:17: unknown key "heder" in screens.inline\\[0\\].columns\\[0\\]',
      'c:18: screens.inline\\[0\\].columns\\[1\\]: column "B": .*unknown name "ff"',
      'c:21: screens.inline\\[1\\].counters must be a list',
      '.*absent.yaml',
    ].map((line) => expect.stringMatching(`^error: ${line}`)),
  );
});

test('so is every mistake of a screens file', async () => {
  const { stderr } = await check({ s: 'screens:\n  - { name: a, counters: 1 }\n  - { columns: [] }' });
  expect(stderr).toBe(
    'error: s:2: screens[0].counters must be a list, not 1\nerror: s:3: screens[1].name is missing\n',
  );
});

test('a screen is not called unknown while the file that may define it cannot be read', async () => {
  const { stderr } = await check({ c: 'screens.file: absent.yaml\nscreen: mine' });
  expect(stderr).toMatch(/^error: .*absent.yaml.*\n$/);
});
