import { fixedNames } from '../../workloads/group-rules.js';
import { processGrouper } from '../../workloads/grouper.js';
import type { ScopeDefinition } from './definition.js';
import { processSumRule } from './task-rules.js';

export const GROUP: ScopeDefinition<'group'> = {
  name: 'group',
  summary: 'The processes that a rule gives one name',
  labels: ['group'],
  isDefault: true,
  budget: {
    default: 100,
    help: 'How many process groups get series, the most active first, beside those that a rule names outright.',
  },
  counts: 'processes',
  rule: (context) => ({
    ...processSumRule(context, 'group', processGrouper(context.paths.procfs, context.groupRules)),
    permanent: fixedNames(context.groupRules).map((group) => ({ group })),
  }),
};
