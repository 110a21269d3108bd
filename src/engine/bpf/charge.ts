import { decodeName } from '../../host/names.js';
import { CHARGE_HEADER_BYTES, cString, hasBit, OWNER_BYTES, type Sums, uint64, viewOf } from './records.js';

const NAME_BYTES = 16;

/** What one owner was charged in one period: a view of a map entry. */
export class Charge implements Sums {
  readonly cgroup: number;
  /** 0 for spilled slices, and for tasks outside the pid namespace. */
  readonly pid: number;
  readonly tid: number;
  readonly processStartNs: number;
  readonly threadStartNs: number;
  /** Tells a leader from the thread that replaces it by an exec. It is 0 for other threads. */
  readonly leaderTag: number;
  readonly latestNs: number;

  constructor(
    keys: DataView,
    keyAt: number,
    private readonly values: DataView,
    private readonly at: number,
  ) {
    this.cgroup = uint64(keys, keyAt);
    this.processStartNs = uint64(keys, keyAt + 8);
    this.pid = keys.getUint32(keyAt + 16, true);
    this.tid = keys.getUint32(keyAt + 20, true);
    const isLeader = this.tid === this.pid;
    this.threadStartNs = isLeader ? this.processStartNs : uint64(keys, keyAt + 24);
    this.leaderTag = isLeader ? keys.getUint32(keyAt + 24, true) : 0;
    this.latestNs = uint64(values, at);
  }

  isUnread(position: number): boolean {
    return hasBit(this.values, this.at + 8, position);
  }

  get uid(): number {
    return this.values.getUint32(this.at + 16, true);
  }

  get execs(): number {
    return this.values.getUint32(this.at + 20, true);
  }

  get cpu(): number {
    return this.values.getUint32(this.at + 24, true);
  }

  get threads(): number {
    return this.values.getUint32(this.at + 28, true);
  }

  get kernelThread(): boolean {
    return this.values.getUint32(this.at + 32, true) !== 0;
  }

  hasExited(isProcess: boolean): boolean {
    return this.values.getUint16(this.at + (isProcess ? 38 : 36), true) !== 0;
  }

  name(isProcess: boolean): string {
    return decodeName(cString(this.values, this.nameAt(isProcess), NAME_BYTES));
  }

  /** Tells a change of name without making a string. */
  nameHash(isProcess: boolean): number {
    let hash = 0;
    for (let offset = 0; offset < NAME_BYTES; offset += 4) {
      hash = Math.imul(hash ^ this.values.getInt32(this.nameAt(isProcess) + offset), 0x9e37_79b1);
      hash ^= hash >>> 15;
    }
    return hash;
  }

  word(index: number): number {
    return uint64(this.values, this.at + CHARGE_HEADER_BYTES + index * 8);
  }

  private nameAt(isProcess: boolean): number {
    return this.at + (isProcess ? 40 : 40 + NAME_BYTES);
  }
}

const byLatestSlice = (a: Charge, b: Charge): number => a.latestNs - b.latestNs;

/** The earliest first, so that the latest charge of a task is applied last. */
export function decodeCharges(keys: Uint8Array, values: Uint8Array): Charge[] {
  const [keyView, valueView] = [viewOf(keys), viewOf(values)];
  const length = keys.length / OWNER_BYTES;
  const valueBytes = values.length / length;
  const charges: Charge[] = [];
  for (let row = 0; row < length; row++) {
    const charge = new Charge(keyView, row * OWNER_BYTES, valueView, row * valueBytes);
    if (charge.latestNs > 0) charges.push(charge);
  }
  return charges.sort(byLatestSlice);
}
