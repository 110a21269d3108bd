import { spawnSync } from 'node:child_process';
import { hostUserNames } from '../../host/host-users.js';
import { UsageError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';

export interface User {
  readonly uid: number;
  readonly name: string;
}

const DIRECTORY_PATIENCE_MS = 5000;

/** getent also knows the users of LDAP and systemd, but costs a process. */
function lookUp(nameOrUid: string): User | undefined {
  const options = { encoding: 'utf8', timeout: DIRECTORY_PATIENCE_MS } as const;
  const [name, , uid] = spawnSync('getent', ['passwd', '--', nameOrUid], options).stdout?.split(':') ?? [];
  return name && uid ? { name, uid: Number(uid) } : undefined;
}

/** Gives the login name, or the number of a user who has none. */
export function userNamer(procfs: string): (uid: number) => string {
  const local = hostUserNames(procfs);
  const names = new Map<number, string>();
  return (uid) => {
    const name = names.get(uid) ?? local(uid) ?? lookUp(`${uid}`)?.name ?? `${uid}`;
    names.set(uid, name);
    return name;
  };
}

export function parseUser(text: string): User {
  if (/^\d{1,10}$/.test(text)) return { uid: Number(text), name: lookUp(text)?.name ?? text };
  const user = /^\P{Cc}+$/u.test(text) ? lookUp(text) : undefined;
  if (user) return user;
  throw new UsageError(`there is no user ${quoted(text)}; give a login name or a uid`);
}
