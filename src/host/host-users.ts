import { listDirectory, readLines } from './files.js';

const FRESH_MS = 60_000;

/** What to put before a path of the host's. A container reaches those through init's root, if it may; else it is ''. */
export function hostRoot(procfs: string): string {
  return listDirectory(`${procfs}/1/root`).length > 0 ? `${procfs}/1/root` : '';
}

/** The fields of each account in a passwd file, by its id. */
function readAccounts(root: string): Map<number, string[]> {
  const accounts = readLines(`${root}/etc/passwd`).map((line) => line.split(':'));
  // Of two names for one id, the first counts.
  return new Map(
    accounts.reverse().flatMap((fields) => (fields[0] && fields[2] ? [[Number(fields[2]), fields]] : [])),
  );
}

export function hostHome(root: string, uid: number): string | undefined {
  return readAccounts(root).get(uid)?.[5];
}

/** Looks user names up in the host's passwd file; else in our own. */
export function hostUserNames(procfs: string): (uid: number) => string | undefined {
  let accounts = new Map<number, string[]>();
  let staleMs = 0;
  return (uid) => {
    if (performance.now() >= staleMs) {
      accounts = readAccounts(hostRoot(procfs));
      if (accounts.size === 0) accounts = readAccounts('');
      staleMs = performance.now() + FRESH_MS;
    }
    return accounts.get(uid)?.[0];
  };
}
