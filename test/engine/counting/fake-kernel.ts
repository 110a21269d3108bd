import { DUMMY_EVENT } from '../../../src/engine/counting/attr.js';

/** Records the calls that it gets, and reads what a test has counted. It needs no addon, so it loads fast. */
export class FakeKernel {
  readonly groups = new Map();
  /** The results of the next opens: 0 for success, or an errno. */
  refusals: number[] = [];
  descriptorLimit = 10_000;
  private nextHandle = 10;

  raiseDescriptorLimit = () => this.descriptorLimit;

  openGroup(attrs: Uint8Array, pid: number, cpu: number, flags: number) {
    const errno = this.refusals.shift();
    if (errno) return -errno;
    const members = attrs.length / 136;
    const words = [BigInt(members), 0n, 0n, ...Array(members).fill(0n)];
    this.groups.set(this.nextHandle, { attrs, pid, cpu, flags, words, errno: 0, enables: 0 });
    return this.nextHandle++;
  }

  closeGroup(handle: number) {
    if (!this.groups.delete(handle)) throw new Error(`group ${handle} is not open`);
  }

  enableGroup(handle: number) {
    this.groups.get(handle).enables++;
  }

  /** Adds to a group's time enabled, time running and counts, in that order. */
  count({ handle }, ...amounts: (number | bigint)[]) {
    const { words } = this.groups.get(handle);
    for (const [at, amount] of amounts.entries()) words[at + 1] += BigInt(amount);
  }

  readGroups = async (handles: Int32Array) => this.readGroupsSync(handles);

  readGroupsSync(handles: Int32Array) {
    const groups = Array.from(handles, (handle) => this.groups.get(handle));
    return {
      words: BigUint64Array.from(groups.flatMap(({ words }) => words)),
      errors: Int32Array.from(groups, ({ errno }) => errno),
    };
  }
}

export const eventsOf = (count: number) => Array(count).fill(DUMMY_EVENT);
