import { ofCgroups, sumOfPods } from './cgroup-rules.js';
import { OTHER, type ScopeDefinition } from './definition.js';

const other = { workload: OTHER };

export const WORKLOAD: ScopeDefinition<'workload'> = {
  summary: 'The pods of a Deployment, CronJob or other workload on this node',
  labels: ['namespace', 'workload', 'workload_kind'],
  budget: { default: 500, help: 'How many Kubernetes workloads get series, the most active first.' },
  podNames: 'needed',
  nameInTop: ({ namespace, workload_kind, workload }) =>
    [namespace, workload_kind, workload].filter(Boolean).join('/'),
  ...ofCgroups(
    'workload',
    ({ residence, pod }) => {
      if (!residence.isPod) return undefined;
      const { namespace, workload, workload_kind } = pod?.info ?? {};
      return namespace && workload && workload_kind ? { namespace, workload, workload_kind } : other;
    },
    (context) => sumOfPods(other, context),
  ),
};
