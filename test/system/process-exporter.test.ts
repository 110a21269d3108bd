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
