import { kernelCpuList } from './cpu-list.js';
import { readValue, valuesOf } from './files.js';

/** The CPUs that a thread may run on. With no ids it is the calling thread. */
export function readAffinity(procfs: string, pid?: number, tid?: number): number[] | undefined {
  const task = pid === undefined ? 'thread-self' : `${pid}/task/${tid}`;
  const [list] = valuesOf(readValue(`${procfs}/${task}/status`) ?? '', 'Cpus_allowed_list:');
  return kernelCpuList(list);
}
