import type { TaskTarget } from '../../engine/reading.js';
import { fixedNames } from '../../workloads/group-rules.js';
import { Grouper } from '../../workloads/grouper.js';
import type { ScopeDefinition, ScopeRule } from './definition.js';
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
  rule(context): ScopeRule<TaskTarget> {
    const grouper = new Grouper(context.paths.procfs, context.groupRules, context.groupChildren);
    return {
      ...processSumRule(
        context,
        'group',
        (task, cgroup) => grouper.groupOf(task, cgroup),
        context.groupRules.length > 0,
      ),
      permanent: fixedNames(context.groupRules).map((group) => ({ group })),
      targets({ processes }) {
        grouper.beginReading(processes.tasks);
        return processes.tasks;
      },
    };
  },
};
