import { isDeepStrictEqual } from 'node:util';
import { outputContext } from '../config/config.js';
import type { FileWatch } from '../config/file-watch.js';
import type { LoadedOutput, Output } from '../export/output.js';
import type { Plan } from '../plan/plan.js';
import { UsageError } from '../support/errors.js';
import { readTextFile } from '../support/text-file.js';
import type { Measuring } from './set-up.js';

/** One whole configuration of `serve`, checked, and not yet acted on. */
export interface Serving extends Measuring {
  readonly outputs: readonly LoadedOutput[];
}

/** Adds the outputs' settings, from the files that they name and from the environment. */
export async function loadServing(
  measuring: Measuring,
  all: readonly Output[],
  watch: FileWatch,
): Promise<Serving> {
  const context = outputContext(measuring.config, process.env, (file) => {
    watch.add(file);
    return readTextFile(file);
  });
  const outputs = await Promise.all(all.map((output) => output.load(measuring.config, context)));
  if (!outputs.some(({ isOn }) => isOn)) {
    const ignored = outputs
      .flatMap(({ warnings = [] }) => warnings)
      .map((warning) => ` (ignored ${warning})`);
    throw new UsageError(
      `web.listen-address is none and OTLP is off, so nothing is exported; set otlp.endpoint${ignored.join('')}`,
    );
  }
  return { ...measuring, outputs };
}

/** Evaluators are closures, which never compare equal; a gauge's help holds its formula. */
function comparable(plan: Plan): unknown {
  return { ...plan, gauges: plan.gauges.map((gauge) => ({ ...gauge, evaluate: undefined })) };
}

export function measuresTheSame(a: Measuring, b: Measuring): boolean {
  return isDeepStrictEqual([a.settings, comparable(a.plan)], [b.settings, comparable(b.plan)]);
}
