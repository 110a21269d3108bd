import { hostUserNames } from '../../host/host-users.js';
import { uidOf } from '../../workloads/task-identities.js';
import type { ScopeDefinition } from './definition.js';
import { processSumRule } from './task-rules.js';

export const USER: ScopeDefinition<'user'> = {
  name: 'user',
  summary: "A user's processes, by the effective user's name or else its number",
  labels: ['user'],
  budget: { default: 100, help: 'How many users get series, the most active first.' },
  counts: 'processes',
  otlpNames: { user: 'user.name' },
  nameInTop: ({ user }) => user,
  rule(context) {
    const { procfs } = context.paths;
    const nameOf = hostUserNames(procfs);
    return processSumRule(context, 'user', (task) => {
      const uid = uidOf(procfs, task);
      return uid === undefined ? undefined : (nameOf(uid) ?? `${uid}`);
    });
  },
};
