import { loadavg, uptime } from 'node:os';
import { readCpuTimes } from '../../host/cpu-times.js';
import type { HostPaths } from '../../host/paths.js';
import { Topology } from '../../host/topology.js';
import type { Machine } from '../source.js';

/** It needs no rights. */
export function machineReader({ procfs, sysfs }: HostPaths): () => Machine {
  const topology = new Topology(sysfs);
  return () => ({
    uptimeSeconds: uptime(),
    loadAverages: loadavg(),
    cpus: Array.from(readCpuTimes(procfs), ([id, { userNs, systemNs, idleNs }]) => {
      return { id, socket: topology.cpu(id).socket, userNs, systemNs, idleNs };
    }),
  });
}
