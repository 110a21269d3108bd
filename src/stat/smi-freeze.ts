import { writeFileSync } from 'node:fs';
import type { EventCatalog } from '../events/catalog.js';
import { readValue } from '../host/files.js';
import { HostError } from '../support/errors.js';
import { causeOf } from './output/sink.js';

function set(file: string, value: string): void {
  try {
    writeFileSync(file, value);
  } catch (error) {
    throw new HostError(`--smi-cost cannot write ${value} to ${file}: ${causeOf(error)}; run as root`);
  }
}

/** Stops the PMU during system management interrupts for as long as `work` takes. The switch is the whole host's. */
export async function whileFrozenOnSmi<T>({ corePmus }: EventCatalog, work: () => Promise<T>): Promise<T> {
  const files = corePmus.map((pmu) => `${pmu.directory}/freeze_on_smi`);
  const file = files.find((each) => readValue(each) === '0');
  if (file === undefined) return work();
  set(file, '1');
  try {
    return await work();
  } finally {
    set(file, '0');
  }
}
