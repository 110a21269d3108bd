// What `/api/v1/windows` answers, and the check that an answer is that. Keys that a later release adds are dropped.
import { z } from 'zod';
import { SCOPES } from '../../analysis/hierarchy.js';
import type { WindowsJson } from '../../analysis/window-json.js';
import type { Machine } from '../source.js';

export interface WindowsAnswer extends WindowsJson {
  readonly exporter: {
    readonly version: string;
    readonly hostname: string;
    readonly nowMs: number;
    readonly intervalMs: number;
    /** Where its history begins. */
    readonly oldestMs: number;
  };
  readonly machine: Machine;
}

const [text, number] = [z.string(), z.number()];
/** The times that a Date can show. */
const time = number.min(0).max(8e15);
const cell = z.union([number, z.null(), z.literal(false)]);
const reason = z.object({ cause: text, remedy: text });
// Ids reach shell commands unquoted.
const id = text.regex(/^\d{1,10}$/).optional();
const labels = z
  .record(text, text)
  .refine(({ pid, tid }) => id.safeParse(pid).success && id.safeParse(tid).success);
const scope = z.enum(SCOPES);

const header = z.object({
  engine: z.enum(['bpf', 'perf']),
  cpus: number,
  scopes: z.array(scope),
  quantities: z.array(
    z.object({
      name: text,
      key: text,
      canonical: text,
      unit: text,
      kind: z.enum(['event', 'accounted', 'level']),
      metric: text.optional(),
      help: text,
      userModeOnly: z.literal(true).optional(),
      unknown: reason.extend({ reason: text }).optional(),
      unknownIn: z.record(text, reason).optional(),
    }),
  ),
  gauges: z.array(z.object({ name: text, screen: text, help: text, reads: z.array(number) })),
  absent: z.record(text, reason),
  missEvent: text.regex(/^[\w-]+$/).optional(),
  noNeighbours: reason.optional(),
  skipped: z.array(reason.extend({ scope: text, reason: text, targets: number })),
});

const target = z.object({
  id: text,
  scope,
  labels,
  startMs: time,
  unbornSeconds: number.optional(),
  parents: labels,
  task: z
    .object({
      pid: z.int(),
      tid: z.int(),
      comm: text,
      startTime: number,
      threadCount: number,
      lastCpu: number,
      kernelThread: z.boolean().optional(),
    })
    .optional(),
  ending: z
    .object({
      timeMs: time,
      cause: z.enum(['ended', 'renamed', 'displaced']),
      secondsLeft: number.optional(),
    })
    .optional(),
});

const activity = z.object({
  target: text,
  seconds: number.optional(),
  deltas: z.array(cell),
  gauges: z.array(cell),
  coverage: cell,
});

const wait = z.object({ waiter: labels, holder: labels.optional(), seconds: number });
const cpu = z.object({ id: number, socket: number, userNs: number, systemNs: number, idleNs: number });

export const WINDOWS_ANSWER: z.ZodType<WindowsAnswer> = z.object({
  exporter: z.object({ version: text, hostname: text, nowMs: time, intervalMs: number, oldestMs: time }),
  machine: z.object({ uptimeSeconds: number, loadAverages: z.array(number), cpus: z.array(cpu) }),
  header,
  targets: z.array(target),
  windows: z.array(
    z.object({
      startMs: time,
      endMs: time,
      seconds: number,
      activities: z.array(activity),
      waits: z.array(wait).optional(),
    }),
  ),
});
