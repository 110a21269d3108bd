import { readValue } from './files.js';

/** Without CONFIG_SCHED_INFO there is no such file. Before Linux 5.14, `nodelayacct` can leave it at zeros. */
export function accountsWait(procfs: string): boolean {
  // Another pid namespace's procfs may have no `self`.
  const text = readValue(`${procfs}/self/schedstat`) ?? readValue(`${procfs}/1/schedstat`);
  return /[1-9]/.test(text ?? '');
}
