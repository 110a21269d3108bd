import { cellOf, ESTIMATE } from '../engine/counting/counts.js';
import type { Reading, Target } from '../engine/engine.js';
import type { Plan } from '../plan/plan.js';
import { Pacer } from '../support/pacer.js';
import { Activity } from '../workloads/roster.js';
import type { Labels, Scope } from '../workloads/scopes.js';
import type { Account } from './account.js';
import { keyOf, Ledger } from './ledger.js';
import { type Entry, Listing } from './listing.js';
import type { ScopeRule } from './scope-rule.js';
import type { ScopeTable } from './snapshot.js';
import { WindowEvaluator } from './window-evaluator.js';

/** Where a live target's counts go; nowhere while it is not selected. */
interface Placement<Subject> {
  readonly labels: Labels | undefined;
  readonly entry: Entry<Subject> | undefined;
}

/** Keeps the series of one scope: which targets share one, and what is booked to it. */
export class Book<Subject extends Target = Target> {
  private readonly ledger: Ledger;
  private readonly listing: Listing<Subject>;
  private readonly evaluator: WindowEvaluator;
  private readonly entries = new Map<string, Entry<Subject>>();
  private readonly placements = new Map<Subject, Placement<Subject>>();
  /** The entries that the present read concerns. */
  private readonly touched = new Set<Entry<Subject>>();
  /** Entries that have an account and no members, and since when. */
  private readonly lingering = new Map<Entry<Subject>, number>();
  /** By key. Each account is opened with its first counts. */
  private readonly standing = new Map<string, { readonly labels: Labels; account?: Account }>();
  private readonly otherKey: string | undefined;
  private hidden: ReadonlySet<number> = new Set();
  private revision: number | undefined;
  private windowStartMs = 0;
  private lastReadMs: number | undefined;

  constructor(
    private readonly rule: ScopeRule<Subject>,
    private readonly plan: Plan,
    private readonly retentionMs: number,
  ) {
    this.ledger = new Ledger(rule.scope, plan, retentionMs);
    this.listing = new Listing(rule, this.ledger);
    this.evaluator = new WindowEvaluator(plan);
    this.otherKey = rule.other && keyOf(rule.other);
    for (const labels of [rule.other ?? [], rule.standing ?? []].flat()) {
      this.standing.set(keyOf(labels), { labels });
    }
  }

  get scope(): Scope {
    return this.rule.scope;
  }

  get overBudget(): number {
    return this.listing.overBudget;
  }

  async record(reading: Reading, unavailable: readonly number[]): Promise<void> {
    const { timeMs } = reading;
    const targets = this.rule.targets(reading);
    this.hide(new Set([...unavailable, ...(this.rule.meaningless?.(reading) ?? [])]));
    this.ledger.beginRead();
    const entries = await this.placeAll(targets, timeMs);
    this.relabelIdle();
    this.listing.revise(this.touched, timeMs, this.windowStartMs);
    await this.addDeltas(targets, entries);
    const unattributed = this.rule.unattributed?.(reading);
    if (unattributed) this.standingAccount(this.otherKey)?.add(unattributed);
    this.ledger.endUnclaimed(timeMs);
    this.settle(timeMs);
    this.ledger.expire(timeMs);
    this.lastReadMs = timeMs;
  }

  async closeWindow(nowMs: number): Promise<void> {
    const subject = { scope: this.scope, hidden: this.hidden, coarseTime: this.rule.coarseTime ?? false };
    const pacer = new Pacer();
    for (const { account } of [...this.listing.listed, ...this.standing.values()]) {
      if (account) this.evaluator.evaluate(account, subject, nowMs);
      account?.startWindow(nowMs);
      if (pacer.isDue()) await pacer.rest();
    }
    this.windowStartMs = nowMs;
  }

  /** Before the first reading after a reload. */
  inherit(old: Book): void {
    this.ledger.inherit(old.ledger);
    for (const [key, { account }] of old.standing) if (account) this.standingAccount(key);
  }

  table(): ScopeTable {
    return this.ledger.table(this.hidden);
  }

  private hide(counters: ReadonlySet<number>): void {
    if ([...counters].join() !== [...this.hidden].join()) this.ledger.wakeAll();
    this.hidden = counters;
  }

  private async placeAll(
    targets: readonly Subject[],
    nowMs: number,
  ): Promise<(Entry<Subject> | undefined)[]> {
    const entries: (Entry<Subject> | undefined)[] = [];
    const pacer = new Pacer();
    for (const target of targets) {
      const entry = this.place(target);
      entry?.activity.add(cellOf(target.delta, this.plan.cpuTime, ESTIMATE) || 0, nowMs);
      entries.push(entry);
      if (pacer.isDue()) await pacer.rest();
    }
    return entries;
  }

  private async addDeltas(
    targets: readonly Subject[],
    entries: readonly (Entry<Subject> | undefined)[],
  ): Promise<void> {
    const pacer = new Pacer();
    let at = 0;
    for (const { delta } of targets) {
      const entry = entries[at++];
      if (entry) (entry.account ?? this.standingAccount(this.otherKey))?.add(delta);
      if (pacer.isDue()) await pacer.rest();
    }
  }

  /** Finds the entry that a target's delta belongs to, and keeps the count of its members. */
  private place(target: Subject): Entry<Subject> | undefined {
    const before = this.placements.get(target);
    const labels = this.rule.labels(target);
    // A last change of name is not worth a series that would never be seen alive.
    const endsAsItWas = target.ended && !this.rule.whenEmpty && labels && before?.entry;
    const stays = before && (before.labels === labels || endsAsItWas);
    const entry = stays ? before.entry : labels && this.entryFor(labels, target);
    if (target.ended) this.placements.delete(target);
    else if (!stays) this.placements.set(target, { labels, entry });
    if (before?.entry) {
      before.entry.members--;
      this.touched.add(before.entry);
    }
    if (!entry) return undefined;
    if (!target.ended) entry.members++;
    entry.latest = target;
    this.touched.add(entry);
    return entry;
  }

  /** Engines report only the targets that ran, but an idle one's pod can get its name too. */
  private relabelIdle(): void {
    const revision = this.rule.revision?.();
    if (revision === this.revision) return;
    this.revision = revision;
    for (const [target, { labels }] of this.placements) {
      if (this.rule.labels(target) !== labels) this.place(target);
    }
  }

  private entryFor(labels: Labels, target: Subject): Entry<Subject> {
    const key = keyOf(labels);
    const known = this.entries.get(key);
    if (known) return known;
    const sinceMs = Math.max(target.sinceMs, this.lastReadMs ?? 0);
    const account = this.standingAccount(key);
    const entry = { key, labels, activity: new Activity(), latest: target, members: 0, sinceMs, account };
    this.entries.set(key, entry);
    // A head start, so that a reload does not hand its place to an idle target.
    if (this.ledger.isUnclaimed(key)) entry.activity.add(1, sinceMs);
    return entry;
  }

  private standingAccount(key: string | undefined): Account | undefined {
    const series = key === undefined ? undefined : this.standing.get(key);
    if (!series) return undefined;
    series.account ??= this.ledger.open(series.labels, undefined, this.lastReadMs ?? performance.now());
    return series.account;
  }

  /** Lets go of the entries that have no members left. */
  private settle(nowMs: number): void {
    for (const entry of this.touched) {
      if (!entry.account) entry.sinceMs = Math.max(entry.sinceMs, nowMs);
      else if (!this.standing.has(entry.key)) entry.account.task = this.rule.stat?.(entry.latest);
      if (entry.members > 0) this.lingering.delete(entry);
      else if (this.listing.listed.has(entry)) this.lingering.set(entry, nowMs);
      else this.remove(entry, nowMs);
    }
    this.touched.clear();
    for (const [entry, sinceMs] of this.lingering) {
      if (!entry.account || nowMs - sinceMs > this.retentionMs) this.remove(entry, nowMs);
    }
  }

  private remove(entry: Entry<Subject>, nowMs: number): void {
    if (!this.standing.has(entry.key)) this.listing.unlist(entry, nowMs);
    this.lingering.delete(entry);
    this.entries.delete(entry.key);
  }
}
