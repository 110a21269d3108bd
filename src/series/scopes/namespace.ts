import { ofCgroups, sumOfPods } from './cgroup-rules.js';
import { OTHER, type ScopeDefinition } from './definition.js';

export const NAMESPACE: ScopeDefinition<'namespace'> = {
  summary: 'The pods of a Kubernetes namespace on this node',
  labels: ['namespace'],
  budget: { default: 200, help: 'How many namespaces get series, the most active first.' },
  podNames: 'needed',
  nameInTop: ({ namespace }) => namespace,
  ...ofCgroups(
    'namespace',
    ({ residence, pod }) => (residence.isPod ? { namespace: pod?.namespace ?? OTHER } : undefined),
    (context) => sumOfPods({ namespace: OTHER }, context),
  ),
};
