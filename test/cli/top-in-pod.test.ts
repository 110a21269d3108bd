import { expect, test, vi } from 'vitest';
import { freeMemory } from '../../src/cli/top-in-pod.js';
import { collect, host, start } from '../support/machine.js';
import { skipUnlessCounting } from '../support/rights.js';
import { temporaryTree } from '../support/tree.js';

const STAT = 'file 900\ninactive_file 30\nactive_file 20\n';

test.for([
  [{ 'memory.max': '1000', 'memory.current': '900', 'memory.stat': STAT }, 150],
  [{ 'memory.max': 'max', 'memory.current': '900', 'memory.stat': STAT }, undefined],
  [
    {
      'memory/memory.limit_in_bytes': '1000',
      'memory/memory.usage_in_bytes': '800',
      'memory/memory.stat': STAT,
    },
    250,
  ],
  [{}, undefined],
] as const)('the free memory of %j is %s', ([files, free]) => {
  expect(freeMemory(temporaryTree(files))).toBe(free);
});

/** A runtime starts an exec as a session, with a pipe for its input. */
const execTop = (feed: string, flags: string) => [
  ...['bash', '-c', `exec setsid "$@" < <(${feed})`, 'bash', ...host.cli()],
  ...`top -i -d 0.1 --format json ${flags}`.trim().split(' '),
];
const IN_POD = { KUBERNETES_SERVICE_HOST: '127.0.0.1', TIPTOP: '' };

test.for([
  ['in a pod, the end of the input ends an endless top', IN_POD, 'cat', '', 'SIGHUP'],
  ['an input that was empty from the start does not', IN_POD, ':', '', 'SIGTERM'],
  ['nor does it end a top with a count', IN_POD, 'cat', '-n 100000', 'SIGTERM'],
  ['nor one outside a pod', { TIPTOP: '' }, 'cat', '', 'SIGTERM'],
] as const)('%s', async ([, env, feed, flags, signal], context) => {
  skipUnlessCounting(context);
  const child = await start(execTop(feed, `-p ${process.pid} ${flags}`), { env, cwd: temporaryTree() });
  const output = collect(child.stdout);
  let hasEnded = false;
  child.exited.then(() => {
    hasEnded = true;
  });
  const iterations = () => output().split('\n').length;
  const outlast = (count: number) => vi.waitUntil(() => hasEnded || iterations() > count, 20_000);
  await outlast(10);
  child.endInput();
  await outlast(iterations() + 20);
  child.kill('SIGTERM');
  expect(await child.exited).toMatchObject({ signal });
});
