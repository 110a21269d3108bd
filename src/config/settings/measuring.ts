import { DEFAULT_BPF_MAP_SIZE } from '../../engine/context.js';
import { duration, nonEmpty, oneOf, path, share, wholeNumber } from '../../support/parsers.js';
import { repeated, single } from '../../support/setting.js';

export const MEASURING_SETTINGS = {
  engine: single({
    argument: 'ENGINE',
    help: 'How to count: auto, bpf or perf.',
    default: 'auto',
    parse: oneOf(['auto', 'bpf', 'perf']),
  }),
  'bpf.map-size': single({
    argument: 'N',
    help: 'The most tasks and cgroups that the bpf engine tells apart between two reads. Its maps start smaller, and grow to this.',
    default: `${DEFAULT_BPF_MAP_SIZE}`,
    parse: wholeNumber(16, 1_000_000),
  }),
  'pmu.reserve': single({
    argument: 'N',
    help: 'How many hardware counters to leave to other programs, where at least four are free.',
    default: '1',
    parse: wholeNumber(0, 32),
  }),
  'overhead.max': single({
    argument: 'SHARE',
    help: "The share of any CPU that the bpf engine's reads of hardware counters may take, such as 0.01 or 1%. Beyond it, tasks' hardware counts are estimated. 1 is no limit.",
    default: '0.01',
    parse: share(0.001),
  }),
  interval: single({
    argument: 'DURATION',
    help: 'The window that gauges cover, from 100ms to 1h. Counters are read at each scrape.',
    default: '10s',
    parse: duration('100ms', '1h'),
  }),
  'screens.file': repeated({
    argument: 'FILE',
    help: 'A .tiptoprc or YAML file of screens.',
    default: 'none',
    parse: path,
  }),
  screen: repeated({
    argument: 'NAME',
    help: 'A screen to export.',
    default: 'overview, and every screen that you define',
    parse: nonEmpty,
  }),
  event: repeated({
    argument: 'SPEC',
    help: "More events to count, in perf's syntax.",
    default: 'none',
    parse: nonEmpty,
  }),
  'events.guests': single({
    argument: 'MODE',
    help: "Whether hardware events count inside this host's virtual machines: include or exclude.",
    default: 'include',
    parse: oneOf(['include', 'exclude']),
  }),
};
