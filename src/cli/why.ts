import type { Labels } from '../analysis/window.js';
import { configFrom, samplerSettings } from '../config/config.js';
import { catalogFor } from '../config/load-plan.js';
import { HeldCommand, LaunchError } from '../engine/kernel/held-command.js';
import type { HostPaths } from '../host/paths.js';
import { requireOwnPids } from '../host/tasks.js';
import { cgroupTarget, listPods, podTarget } from '../source/watch/cgroup-target.js';
import { planFor } from '../source/watch/counters.js';
import { FamilyTarget } from '../source/watch/family-target.js';
import { hostTarget, processTarget, type WatchedTarget } from '../source/watch/target.js';
import { Watch } from '../source/watch/watch.js';
import { windowOf } from '../source/watch/watched-window.js';
import { createLog } from '../support/log.js';
import { type Answer, answerTo } from '../why/answer.js';
import { asJson } from '../why/json.js';
import { asText } from '../why/text.js';
import { clientFor } from './remote.js';
import { parseWhyFlags, type Request } from './why-flags.js';

const DEFAULT_DURATION_MS = 5000;
const WIDEST_TEXT = 100;
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const OUTPUT_TO_STDERR = ['/bin/sh', '-c', 'exec "$@" >&2', 'hwc-exporter'];

type Ask = (target: WatchedTarget, durationMs: number, command?: HeldCommand) => Promise<Answer>;

function targetOf(
  { pid, cgroup, pod, withChildren }: Request,
  paths: HostPaths,
  pods: readonly Labels[],
): WatchedTarget {
  if (pid !== undefined) return processTarget(paths.procfs, pid, withChildren);
  if (cgroup !== undefined) return cgroupTarget(paths, cgroup);
  return pod === undefined ? hostTarget(paths.procfs) : podTarget(paths, pod, pods);
}

function print(answer: Answer, isJson: boolean): void {
  const { isTTY, columns } = process.stdout;
  const look = {
    columns: Math.min(columns || WIDEST_TEXT, WIDEST_TEXT),
    isStyled: isTTY && process.stdout.hasColors(),
  };
  process.stdout.write(isJson ? asJson(answer) : asText(answer, look));
}

function terminate(pids: readonly number[]): void {
  for (const pid of pids) {
    try {
      process.kill(pid, 'SIGTERM');
    } catch {
      // It has ended meanwhile, or is set-user-id and not ours to signal.
    }
  }
}

/** Gives the command's exit status, or 0 if it was ended because the watch was over. */
async function askAboutCommand(
  { command, duration, isJson }: Request,
  procfs: string,
  ask: Ask,
): Promise<number> {
  requireOwnPids(procfs, 'a command');
  const child = new HeldCommand(isJson ? [...OUTPUT_TO_STDERR, ...command] : command);
  const target = new FamilyTarget(procfs, child.pid, { scope: 'process', labels: {}, command });
  try {
    const answer = await ask(target, duration ?? Number.POSITIVE_INFINITY, child);
    if (!answer.hasEnded) return 0;
    const { code, signal } = await child.ended;
    return signal ? 128 + signal : code;
  } catch (error) {
    if (!(error instanceof LaunchError)) throw error;
    process.stderr.write(`hwc-exporter: ${error.message}\n`);
    return 127;
  } finally {
    child.cancel();
    terminate(target.members() ?? []);
  }
}

export async function run(args: readonly string[]): Promise<number> {
  const request = parseWhyFlags(args);
  const client = await clientFor(request.flags, request.command);
  if (client) {
    const remote = await (await import('../source/remote/remote-window.js')).remoteWindow(client, request);
    print(answerTo({ ...remote, hasEnded: false }), request.isJson);
    return 0;
  }
  const config = configFrom(request.flags);
  const settings = samplerSettings(config);
  // The answer says all that the engine's warnings would.
  const log = createLog(request.flags.has('log.level') ? config['log.level'] : 'error', 'logfmt');
  const plan = planFor(catalogFor(config));
  const pods = await listPods(settings, request.pod ? createLog('warn', 'logfmt') : log);

  const ask: Ask = async (target, durationMs, command) => {
    const watch = new Watch(target, plan, settings, log);
    void command?.ended.then(watch.stop);
    // A second signal ends this process as usual.
    for (const signal of STOP_SIGNALS) process.once(signal, watch.stop);
    if (process.stderr.isTTY && !command) process.stderr.write(`Watching for ${durationMs / 1000} s…\r`);
    const { recording, hasEnded, bpfRemedy } = await watch.run(
      durationMs,
      command && ((): void => command.release()),
    );
    if (process.stderr.isTTY && !command) process.stderr.write('\x1b[K');
    const answer = answerTo({
      subject: target.subject,
      window: recording && windowOf(recording, pods, bpfRemedy),
      hasEnded,
    });
    print(answer, request.isJson);
    return answer;
  };
  if (request.command.length > 0) return askAboutCommand(request, settings.paths.procfs, ask);
  await ask(targetOf(request, settings.paths, pods), request.duration ?? DEFAULT_DURATION_MS);
  return 0;
}
