import { once } from 'node:events';
import { type Machine, start } from '../../support/machine.js';

/** Another program counts these events on every CPU, until the returned function is called. */
export async function hold(machine: Machine, events: string) {
  const perf = await start(['perf', 'stat', '-a', '-e', events, '--', 'sh', '-c', 'echo; read -r _; :'], {
    machine,
  });
  perf.stderr.resume();
  await once(perf.stdout, 'data');
  return () => {
    perf.endInput();
    return perf.exited;
  };
}

/** Events of the model PMU that each take a counter. */
export const copies = (count: number, modifier = '') =>
  Array.from({ length: count }, (_, at) => `cpu/event=4,umask=${at + 1}/${modifier}`).join();
