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
    'c: ok (config with 12 counters and 10 gauges)',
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
