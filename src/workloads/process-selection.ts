import { readCommandLine, readOwnPid, readTaskStat, stillRuns, type TaskStat } from '../host/tasks.js';
import { matchText, type Pattern } from '../support/linear-pattern.js';

/** Whether a task's process matches, by its name or its command line. */
export function processSelector(procfs: string, match: Pattern | undefined): (stat: TaskStat) => boolean {
  if (!match) return () => true;
  // The exporter's own command line holds the pattern, and so would match nearly any.
  const own = readOwnPid(procfs);
  return (stat) => {
    const { pid, tid, comm } = stat;
    if (matchText(match, tid === pid ? comm : (readTaskStat(procfs, pid)?.comm ?? comm))) return true;
    return (
      pid !== own && matchText(match, readCommandLine(procfs, pid) ?? '') !== null && stillRuns(procfs, stat)
    );
  };
}
