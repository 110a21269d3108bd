import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';

/** From the root of the clone, where npm runs its scripts. */
export const CLI = 'bin/hwc-exporter.js';

/** Extra certificates would slow every start of Node, and add to its memory. */
export const ENVIRONMENT = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

const PATIENCE_MS = 120_000;

export interface Running {
  readonly child: ChildProcess;
  /** The CPU time of all its threads so far. */
  cpuMs(): number;
  peakResidentMb(): number;
  /** The first match in what it has printed, once there is one. */
  printed(pattern: RegExp): Promise<RegExpExecArray>;
}

/** Runs a command for as long as `use` takes. Output that is only a cost, not a message, is dropped. */
export async function withProcess<Result>(
  [file = '', ...args]: readonly string[],
  use: (running: Running) => Promise<Result>,
  output: 'pipe' | 'ignore' = 'pipe',
): Promise<Result> {
  const child = spawn(file, args, { stdio: ['pipe', output, 'pipe'], env: ENVIRONMENT });
  const exited = once(child, 'exit');
  let text = '';
  for (const stream of [child.stdout, child.stderr])
    stream?.on('data', (chunk: Buffer) => (text += chunk.toString()));
  const read = (path: string): string => readFileSync(`/proc/${child.pid}/${path}`, 'utf8');
  const hasEnded = (): boolean => child.exitCode !== null || child.signalCode !== null;
  const running: Running = {
    child,
    cpuMs() {
      if (hasEnded()) throw new Error(`${file} ended early: ${text}`);
      return readdirSync(`/proc/${child.pid}/task`).reduce(
        (sum, tid) => sum + Number.parseInt(read(`task/${tid}/schedstat`), 10) / 1e6,
        0,
      );
    },
    peakResidentMb: () => (Number(/VmHWM:\s*(\d+)/.exec(read('status'))?.[1]) * 1024) / 1e6,
    async printed(pattern) {
      for (
        const deadline = performance.now() + PATIENCE_MS;
        performance.now() < deadline && !hasEnded();
        await setTimeout(5)
      ) {
        const match = pattern.exec(text);
        if (match) return match;
      }
      throw new Error(`${file} did not print ${pattern}: ${text}`);
    },
  };
  try {
    return await use(running);
  } catch (cause) {
    const ending = hasEnded() ? `ended with ${child.signalCode ?? child.exitCode}` : 'still ran';
    throw new Error(`${[file, ...args].join(' ').slice(0, 200)} ${ending}:\n${text.slice(-2000)}`, { cause });
  } finally {
    child.kill('SIGKILL');
    await exited;
  }
}

/** An exporter that is ready, with its address. */
export function withExporter<Result>(
  flags: readonly string[],
  use: (running: Running, url: string) => Promise<Result>,
): Promise<Result> {
  return withProcess([CLI, '--web.listen-address', '127.0.0.1:0', ...flags], async (running) => {
    const [, address] = await running.printed(/msg=listening address=(\S+).*msg=ready/s);
    return use(running, `http://${address}`);
  });
}
