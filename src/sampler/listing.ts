import { type Counts, resetCounts } from '../engine/counting/counts.js';
import type { Target } from '../engine/engine.js';
import { type Activity, reviseRoster } from '../workloads/roster.js';
import type { Labels } from '../workloads/scopes.js';
import type { Account } from './account.js';
import type { Ledger } from './ledger.js';
import type { ScopeRule } from './scope-rule.js';

// Ended series are retained, so churn needs a bound of its own: all series, as a multiple of the budget.
const CHURN_ALLOWANCE = 3;
// Less for targets that have already ended, so that they cannot keep live ones out.
const BRIEF_ALLOWANCE = 2;

/** The live targets that share a set of labels, and their account if they have one. */
export interface Entry<Subject> {
  readonly key: string;
  readonly labels: Labels;
  readonly activity: Activity;
  latest: Subject;
  members: number;
  /** An account opened now would hold all that they counted since this time. */
  sinceMs: number;
  account: Account | undefined;
}

function blankLike(counts: Counts): Counts {
  const blank = counts.slice();
  resetCounts(blank);
  return blank;
}

/** Applies a scope's series budget: it gives entries accounts, and takes them away. */
export class Listing<Subject extends Target> {
  readonly listed = new Set<Entry<Subject>>();
  private readonly waiting = new Set<Entry<Subject>>();
  /** Entries that came and went in the latest read, and found no room. */
  private turnedAway = 0;

  constructor(
    private readonly rule: ScopeRule<Subject>,
    private readonly ledger: Ledger,
  ) {}

  /** How many would have a series of their own but for the budget. */
  get overBudget(): number {
    return this.waiting.size + this.turnedAway;
  }

  /** An entry that loses its place because it is empty keeps its account, for its last counts. */
  revise(touched: ReadonlySet<Entry<Subject>>, nowMs: number, windowStartMs: number): void {
    const { rule, listed, waiting, ledger } = this;
    const lingers = rule.whenEmpty === 'lingers';
    const stirring: Entry<Subject>[] = [];
    const brief: Entry<Subject>[] = [];
    for (const entry of touched) {
      const isEmpty = entry.members === 0;
      if (isEmpty) waiting.delete(entry);
      if (isEmpty && !lingers) listed.delete(entry);
      if (!this.wantsAccount(entry, nowMs)) continue;
      if (isEmpty) brief.push(entry);
      if (isEmpty && !lingers) continue;
      waiting.add(entry);
      stirring.push(entry);
    }
    const vacancies = rule.max - listed.size;
    const room = { vacancies, admissions: rule.max * CHURN_ALLOWANCE - ledger.size };
    const { admitted, displaced } = reviseRoster(listed, vacancies > 0 ? waiting : stirring, room, nowMs);
    for (const entry of displaced) {
      this.unlist(entry, nowMs);
      if (entry.members > 0) waiting.add(entry);
    }
    for (const entry of admitted) {
      this.open(entry, windowStartMs);
      listed.add(entry);
    }
    for (const entry of brief) {
      const fits = ledger.size < rule.max * BRIEF_ALLOWANCE || ledger.has(entry.key);
      if (fits && !lingers) this.open(entry, windowStartMs);
      waiting.delete(entry);
    }
    this.turnedAway = brief.filter(({ account }) => !account).length;
  }

  unlist(entry: Entry<Subject>, nowMs: number): void {
    entry.account?.end(nowMs);
    entry.account = undefined;
    entry.sinceMs = nowMs;
    this.listed.delete(entry);
  }

  private wantsAccount({ account, members, latest, activity }: Entry<Subject>, nowMs: number): boolean {
    if (account || (members === 0 && !(this.rule.whenEmpty && latest.ended))) return false;
    return activity.at(nowMs) > 0 || (this.rule.listsIdle?.(latest) ?? true);
  }

  private open(entry: Entry<Subject>, windowStartMs: number): void {
    entry.account = this.ledger.open(entry.labels, this.rule.coreType?.(entry.latest), entry.sinceMs);
    entry.account.startWindow(windowStartMs);
    entry.account.add(blankLike(entry.latest.delta));
    this.waiting.delete(entry);
  }
}
