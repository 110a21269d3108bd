import { CGROUP } from './cgroup.js';
import { CPU_SCOPES } from './cpus.js';
import type { ScopeDefinition } from './definition.js';
import { GROUP } from './group.js';
import { JOB } from './job.js';
import { NAMESPACE } from './namespace.js';
import { CONTAINER, POD } from './pod.js';
import { PROCESS, THREAD } from './process.js';
import { USER } from './user.js';
import { WORKLOAD } from './workload.js';

/** The table of scopes. A new scope is a file in this folder and a row here. */
export const SCOPE_DEFINITIONS = [
  ...CPU_SCOPES,
  PROCESS,
  THREAD,
  GROUP,
  CGROUP,
  POD,
  CONTAINER,
  USER,
  JOB,
  NAMESPACE,
  WORKLOAD,
] as const;

export type Scope = (typeof SCOPE_DEFINITIONS)[number]['name'];

export const SCOPES: readonly Scope[] = SCOPE_DEFINITIONS.map(({ name }) => name);

export function definitionOf(scope: Scope): ScopeDefinition<Scope> {
  return SCOPE_DEFINITIONS[SCOPES.indexOf(scope)] ?? PROCESS;
}
