import { WAIT_BUCKETS } from '../../events/wait-histogram.js';
import { decodeName } from '../../host/names.js';
import {
  CHARGE_AT,
  cString,
  DESCRIPTION_AT,
  hasBit,
  NAME_BYTES,
  OWNER_AT,
  OWNER_BYTES,
  type Sums,
  uint64,
  viewOf,
} from './records.js';

/**
 * What one owner was charged in one period: a view of one of a map's entries. A read moves one view from entry to
 * entry, so whoever keeps a charge must `copy` it.
 */
export class Charge implements Sums {
  /** How many entries the map had. */
  readonly entries: number;
  cgroup = 0;
  /** 0 for spilled slices, and for tasks outside the pid namespace. */
  pid = 0;
  tid = 0;
  private entry = 0;
  private at = 0;
  private readonly valueBytes: number;

  constructor(
    private readonly keys: DataView,
    private readonly values: DataView,
  ) {
    this.entries = keys.byteLength / OWNER_BYTES;
    this.valueBytes = this.entries && values.byteLength / this.entries;
  }

  /** Returns false for an entry that no slice has reached. */
  moveTo(entry: number): boolean {
    const keyAt = entry * OWNER_BYTES;
    this.entry = entry;
    this.at = entry * this.valueBytes;
    this.cgroup = uint64(this.keys, keyAt + OWNER_AT.cgroup);
    this.pid = this.keys.getInt32(keyAt + OWNER_AT.pid, true);
    this.tid = this.keys.getInt32(keyAt + OWNER_AT.tid, true);
    return this.latestNs > 0;
  }

  copy(): Charge {
    const copy = new Charge(this.keys, this.values);
    copy.moveTo(this.entry);
    return copy;
  }

  *[Symbol.iterator](): Iterator<Charge> {
    for (let entry = 0; entry < this.entries; entry++) if (this.moveTo(entry)) yield this.copy();
  }

  get latestNs(): number {
    return uint64(this.values, this.at + CHARGE_AT.latestNs);
  }

  startNs(isProcess: boolean): number {
    const field = isProcess || this.tid === this.pid ? OWNER_AT.processStartNs : OWNER_AT.thread;
    return uint64(this.keys, this.entry * OWNER_BYTES + field);
  }

  /** Tells a leader from the thread that replaces it by an exec. It is 0 for other threads. */
  get leaderTag(): number {
    return this.tid === this.pid ? this.keys.getInt32(this.entry * OWNER_BYTES + OWNER_AT.thread, true) : 0;
  }

  isUnread(position: number): boolean {
    return hasBit(this.values, this.at + CHARGE_AT.unread, position);
  }

  /** A 32-bit field of the task's description, by its offset in `DESCRIPTION_AT`. */
  described(offset: number): number {
    return this.values.getUint32(this.at + CHARGE_AT.task + offset, true);
  }

  hasExited(isProcess: boolean): boolean {
    const offset = isProcess ? DESCRIPTION_AT.processExited : DESCRIPTION_AT.threadExited;
    return this.values.getUint16(this.at + CHARGE_AT.task + offset, true) !== 0;
  }

  name(isProcess: boolean): string {
    return decodeName(cString(this.values, this.nameAt(isProcess), NAME_BYTES));
  }

  /** Tells a change of name without making a string. */
  nameHash(isProcess: boolean): number {
    let hash = 0;
    for (let at = this.nameAt(isProcess), end = at + NAME_BYTES; at < end; at += 4) {
      hash = Math.imul(hash ^ this.values.getInt32(at), 0x9e37_79b1);
      hash ^= hash >>> 15;
    }
    return hash;
  }

  word(index: number): number {
    return uint64(this.values, this.at + CHARGE_AT.words + index * 8);
  }

  /** Reads the histogram of waits that begins at this word. */
  readHistogram(word: number, into: Float64Array): void {
    const at = this.at + CHARGE_AT.words + word * 8;
    for (let bucket = 0; bucket < WAIT_BUCKETS; bucket++)
      into[bucket] = this.values.getUint32(at + bucket * 4, true);
    into[WAIT_BUCKETS] = uint64(this.values, at + WAIT_BUCKETS * 4);
  }

  private nameAt(isProcess: boolean): number {
    return this.at + CHARGE_AT.task + (isProcess ? DESCRIPTION_AT.processName : DESCRIPTION_AT.threadName);
  }
}

export function decodeCharges(
  keys: Uint8Array = new Uint8Array(),
  values: Uint8Array = new Uint8Array(),
): Charge {
  return new Charge(viewOf(keys), viewOf(values));
}
