import { dirname } from 'node:path';
import { host } from '../../support/machine.js';
import { startWorkload } from '../../support/workload.js';
import { createCgroups, withCpuController } from './cgroups.js';

/**
 * Two processes that spin on CPU 0, the victim in this cgroup and with an idle thread. Together they outweigh whatever else runs
 * there, so each waits mostly behind the other.
 */
export async function startRivals(cgroup: string, names = ['victim', 'hog']) {
  const cgroups = await createCgroups(host, [cgroup]);
  const cpu = await withCpuController(host, dirname(cgroups.path('any')));
  await cpu.weigh(10);
  const [victim, hog] = [await startWorkload(), await startWorkload()];
  await victim.spawnIdleThreads(1);
  for (const [at, workload] of [victim, hog].entries()) {
    await workload.rename(names[at]);
    await cpu.adopt(workload.pid);
    await workload.pin(0);
    await workload.spin();
  }
  await cgroups.adopt(cgroup, victim.pid);
  return { victim, hog };
}
