import { basename } from 'node:path';
import { HeldCommand } from '../engine/kernel/held-command.js';
import { isDead, readTaskStat } from '../host/tasks.js';
import type { FollowedCommand, TopRow } from '../top/rows.js';

const LONGEST_COMM = 15;

/** The command after `--`. It waits before its exec until the counters are on it. */
export class TopCommand implements FollowedCommand {
  hasEnded = false;
  private wasSeenRunning = false;
  private readonly child: HeldCommand;
  private readonly nameBeforeExec: string | undefined;

  constructor(private readonly argv: readonly string[]) {
    this.child = new HeldCommand(argv);
    this.nameBeforeExec = readTaskStat('/proc', this.child.pid)?.comm;
  }

  get pid(): number {
    return this.child.pid;
  }

  release(onEnd: () => void): void {
    this.child.release();
    void this.child.ended.then(() => {
      this.hasEnded = true;
      onEnd();
    });
  }

  /** A refresh can see the command end before Node has told of it. */
  endedIn({ rows, ended }: { readonly rows: readonly TopRow[]; readonly ended: readonly TopRow[] }): boolean {
    if (ended.length === 0 || rows.some(({ task, dead }) => task && !dead)) return false;
    const stat = readTaskStat('/proc', this.pid);
    return stat === undefined || isDead(stat, true);
  }

  /** Does nothing to a command that has been released. */
  cancel(): void {
    this.child.cancel();
  }

  /** A command that ends within its first window was only ever seen under the name that it had from us. */
  named(rows: readonly TopRow[]): readonly TopRow[] {
    this.wasSeenRunning ||= rows.some(({ task, dead }) => task?.pid === this.pid && !dead);
    if (this.wasSeenRunning) return rows;
    const name = basename(this.argv[0] ?? '').slice(0, LONGEST_COMM);
    return rows.map((row) =>
      row.task?.pid === this.pid && row.identity.name === this.nameBeforeExec
        ? {
            ...row,
            identity: {
              name,
              commandLine: this.argv.join(' '),
              user: row.identity.user,
              uid: row.identity.uid,
            },
          }
        : row,
    );
  }
}
