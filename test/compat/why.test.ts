import { expect, test } from 'vitest';
import { runCli } from '../support/exporter.js';
import { start } from '../support/machine.js';
import { expectReleased, keysOf, skipUnlessCounting, succeed, under } from './released.js';
import { whyFacts } from './why-facts.js';

const WHY = ['why', '--json', '--engine', 'perf'];
const isForEveryUser = (fact: string) => !fact.includes('switches_per_second');

test("why's JSON for a sleeper, the host and a command that is too brief", async (context) => {
  await skipUnlessCounting(context);
  const { pid } = await start(['sleep', '600']);
  const [sleeper, host, command] = await Promise.all([
    succeed([...WHY, '--duration', '500ms', '--pid', `${pid}`]),
    succeed([...WHY, '--duration', '500ms']),
    succeed([...WHY, '--', 'true']),
  ]);
  const { target, unknown } = JSON.parse(command.stdout);
  expectReleased('why', [
    ...under('sleeper', whyFacts(sleeper.stdout, 'asleep')).filter(isForEveryUser),
    `host: ${JSON.stringify(JSON.parse(host.stdout).target)}`,
    ...under('command', [JSON.stringify(target), ...keysOf({ unknown })]),
    ...under(
      'kind',
      unknown.flatMap(({ kinds }) => kinds),
    ),
  ]);
});

test("why's status is the command's, and 2 for a target that does not exist", async (context) => {
  await skipUnlessCounting(context);
  expect((await runCli([...WHY, '--', 'sh', '-c', 'exit 7'])).status).toBe(7);
  expect((await runCli([...WHY, '--cgroup', '/no/such/cgroup'])).status).toBe(2);
});
