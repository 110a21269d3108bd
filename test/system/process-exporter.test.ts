import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { describe, expect, test, vi } from 'vitest';
import { collect, host, start } from '../support/machine.js';
import { temporaryTree } from '../support/tree.js';
import { increase } from './support/counts.js';
import { ENGINES, serve } from './support/subject.js';

const FAULTS = 'hwc_group_page_faults_total';
const PAGES = 5000;
const LISTENING = /"Listening on" address=(\S+)\n/;

/** process-exporter's groups, with how many processes each has. */
async function groupsOfReference(file: string, ...flags: string[]) {
  const command = ['prometheus-process-exporter', '-config.path', file, '-web.listen-address', '127.0.0.1:0'];
  const reference = await start([...command, '-threads=false', '-gather-smaps=false', ...flags]);
  const log = collect(reference.stderr);
  await vi.waitFor(() => expect(log()).toMatch(LISTENING), 20_000);
  const page = await (await fetch(`http://${LISTENING.exec(log())?.[1]}/metrics`)).text();
  const samples = page.matchAll(/^namedprocess_namegroup_num_procs\{groupname=(".*")\} (\d+)$/gm);
  return Object.fromEntries(Array.from(samples, ([, name, count]) => [JSON.parse(name), Number(count)]));
}

describe.each(ENGINES)("process-exporter's rules on the %s engine", (engine) => {
  const serveRules = (file: string, ...flags: string[]) =>
    serve({ machine: host, engine }, ['--group.process-exporter-file', file, '--scope', 'group', ...flags]);
  const fileOf = (rules: object[]) =>
    `${temporaryTree({ rules: JSON.stringify({ process_names: rules }) })}/rules`;

  test('give the names that process-exporter gives', async () => {
    const tag = `t${randomBytes(4).toString('hex')}`;
    const rules = [
      { exe: [`${tag}-a`] },
      { exe: [`/opt/${tag}-b`], name: '{{.ExeFull}} {{.Comm}} {{.Username}} {{.PID}} {{.Matches.absent}}' },
      { exe: [`${tag}-c`], name: '{{.StartTime}} {{len .Cgroups}} {{index .Cgroups 0}}' },
      {
        comm: ['cat'],
        cmdline: [`\\A${tag}-(?P<kind>\\pL+)(?P<digit>[[:digit:]])?`, '(?i) -U\\z'],
        name: '{{with .Matches.digit}}{{.}}{{else}}{{printf "%.3s" .Matches.kind}}{{end -}} :{{slice .Comm 1}}',
      },
    ];
    const commands = [
      `/bin/${tag}-a`,
      `/opt/${tag}-b`,
      `/usr/${tag}-b`,
      `${tag}-c`,
      `${tag}-größe -u`,
      `${tag}-e7 -u`,
      `${tag}-f`,
    ];
    for (const command of commands) {
      const cat = await start(['bash', '-c', `exec -a ${command.replace(/ |$/, ' cat ')}`]);
      cat.write('\n');
      await once(cat.stdout, 'data');
    }
    const file = fileOf(rules);
    const [exporter, expected] = await Promise.all([serveRules(file), groupsOfReference(file)]);
    const groups = (await exporter.scrape()).samples(FAULTS).map(({ labels }) => labels.group);
    expect(Object.keys(expected)).toHaveLength(5);
    expect(groups.sort()).toEqual([...Object.keys(expected), '[other]'].sort());
  });

  test('agree on matches with no name, odd titles, and templates that go wrong', async () => {
    const tag = `t${randomBytes(4).toString('hex')}`;
    const names = [
      '{{.Matches}} {{len .Matches}} {{index .Matches ""}}',
      '{{slice .Comm 0 9}}never',
      '{{index .Cgroups 99}}never',
      '{{if eq .PID "1"}}a{{end}}never',
      '{{lt .Comm 1}}never',
      '{{len .Matches.absent}}never',
      '{{with .Comm}}{{.PID}}{{end}}never',
      '{{or .Comm (index .Cgroups 99)}} {{and 0 (len 1)}} {{index .Comm 1}} {{010}} {{eq .Matches.absent "a"}}',
      '{{printf "%s %d %.9d %5d %v" .PID .Comm .PID .Comm}} {{printf "a" 1 .Comm}}',
      '{{printf "%s %v %.2s" .Matches.absent .Matches.absent .Cgroups}} {{print .Matches.absent 1}}',
    ];
    const cases = [
      ...names.map((name, at) => [
        `${tag}-${at}-a`,
        { cmdline: [`^${tag}-${at}-(?P<n>a)`], name: `${at}:${name}` },
      ]),
      [`${tag}-groups`, { cmdline: [`^(${tag})-(gr)oups`], name: '{{.Matches}}' }],
      [`${tag}: idle  `, { cmdline: [`^${tag}: idle  $`, '.+'], name: '{{.Matches}}' }],
      [`${tag}\nsecond`, { cmdline: [`^${tag}\n`, '^.+$'], name: 'one line' }],
      [`${tag}\nsecond`, { cmdline: [`^${tag}\n`], name: 'two lines' }],
      [`/${tag}/007`, { exe: ['007'], cmdline: [tag], name: '1.10' }],
    ];
    for (const [title] of cases) {
      const cat = await start(['bash', '-c', 'exec -a "$0" cat', title]);
      cat.write('\n');
      await once(cat.stdout, 'data');
    }
    const text = JSON.stringify({ process_names: cases.map(([, rule]) => rule) });
    const file = `${temporaryTree({ rules: text.replace(/"(007|1\.10)"/g, ' $1') })}/rules`;
    const [exporter, expected] = await Promise.all([serveRules(file), groupsOfReference(file)]);
    const groups = (await exporter.scrape()).samples(FAULTS).map(({ labels }) => labels.group);
    expect(Object.keys(expected)).toHaveLength(cases.length - 1);
    expect(groups.sort()).toEqual([...Object.keys(expected), '[other]'].sort());
  });

  test.each([true, false])(
    'with children=%s, count a child with its parent as process-exporter does',
    async (children) => {
      const name = `t${randomBytes(4).toString('hex')}`;
      const script = `printf ${name} > /proc/$$/comm; "$0"; true`;
      const shell = await start(['sh', '-c', script, host.workloadBinary()]);
      await once(shell.stdout, 'data');
      const file = fileOf([{ name: 'family', comm: [name] }]);
      const [exporter, expected] = await Promise.all([
        serveRules(file, `--group.children=${children}`),
        groupsOfReference(file, `-children=${children}`),
      ]);
      const before = await exporter.scrape();
      shell.write(`touch ${PAGES}\n`);
      await once(shell.stdout, 'data');
      const faults = increase(before, await exporter.scrape(), FAULTS, { group: 'family' });
      expect([expected.family, Math.round(faults / PAGES)]).toEqual(children ? [2, 1] : [1, 0]);
    },
  );
});
