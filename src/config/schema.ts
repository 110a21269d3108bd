import { createOutputs } from '../export/outputs.js';
import { path } from '../support/parsers.js';
import { optional } from '../support/setting.js';
import { LOG_SETTINGS } from './settings/logging.js';
import { MEASURING_SETTINGS } from './settings/measuring.js';
import { PATH_SETTINGS } from './settings/paths.js';
import { TARGET_SETTINGS } from './settings/targets.js';
import { VENDOR_SETTINGS } from './settings/vendor.js';
import { WORKLOAD_SETTINGS } from './settings/workloads.js';

/** Every setting that is both a flag and a YAML key. Outputs declare their own; the rest are under settings/. */
export const SETTINGS = {
  ...Object.fromEntries(createOutputs().flatMap(({ settings }) => Object.entries(settings))),
  ...MEASURING_SETTINGS,
  ...TARGET_SETTINGS,
  ...WORKLOAD_SETTINGS,
  ...VENDOR_SETTINGS,
  ...PATH_SETTINGS,
  ...LOG_SETTINGS,
};

export const FLAG_ONLY_SETTINGS = {
  'config.file': optional({
    argument: 'FILE',
    help: 'A YAML file with any of the other settings. A flag wins over it.',
    default: 'none',
    parse: path,
  }),
};

export const SERVE_FLAGS = { ...FLAG_ONLY_SETTINGS, ...SETTINGS };

/** YAML keys that hold more structure than a flag can. The feature that owns one validates it. */
export const SECTIONS = ['screens.inline', 'group.rules'] as const;

export type Section = (typeof SECTIONS)[number];
