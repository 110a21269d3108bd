import { Arguments } from '../stat/options/arguments.js';
import { checkConflicts } from '../stat/options/conflicts.js';
import { FLAG_LIST, spellingOf } from '../stat/options/flags.js';
import { writeAll } from '../stat/output/sink.js';
import { columns } from './columns.js';
import { COMMAND_SUMMARIES } from './commands.js';
import { countPlainly, endWith, needsScreens } from './stat-plain.js';

function help(): string {
  return `Usage: hwc-exporter stat [flags] [--] [command]
       hwc-exporter stat [flags] record [-o FILE] [--] [command]
       hwc-exporter stat [flags] report [-i FILE] [--html FILE]

${COMMAND_SUMMARIES.stat}.

Options:
${columns(FLAG_LIST.map(([name, flag]) => [spellingOf(name, flag), flag.help]))}
`;
}

export async function run(words: readonly string[]): Promise<number> {
  const args = new Arguments(words);
  if (args.has('help')) {
    writeAll(1, help());
    return 0;
  }
  checkConflicts(args);
  if (args.action === 'report') {
    (await import('../stat/report.js')).report(args);
    return 0;
  }
  const counted = needsScreens(args) ? (await import('./stat-screens.js')).countWithScreens : countPlainly;
  return endWith(await counted(args));
}
