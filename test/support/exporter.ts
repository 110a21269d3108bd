import { collect, host, run, type StartOptions, start } from './machine.js';
import { type Metrics, parseMetrics } from './prometheus-text.js';

export interface ExporterOptions extends StartOptions {
  /** RLIMIT_NOFILE; a number sets both limits. */
  descriptors?: number | { soft: number; hard: number };
}

/** Counter reads within 250 ms share one snapshot. */
const OUTLASTS_SHARED_READ_MS = 300;
const PATIENCE_MS = 20_000;
const POLL_MS = 25;

function command(args: string[], { machine = host, uid, descriptors }: ExporterOptions) {
  const plain = [...machine.cli(uid), ...args];
  if (descriptors === undefined) return plain;
  const { soft, hard } =
    typeof descriptors === 'number' ? { soft: descriptors, hard: descriptors } : descriptors;
  return ['sh', '-c', `ulimit -Sn ${soft} && ulimit -Hn ${hard} && exec "$@"`, 'sh', ...plain];
}

/** Runs hwc-exporter to its end; gives `status`, `signal`, `stdout` and `stderr`. */
export function runCli(args: string[], options: ExporterOptions = {}) {
  return run(command(args, options), options);
}

/** Starts `serve` on a free loopback port and waits until it is ready. It is stopped when the test ends. */
export async function startExporter(args: string[] = [], options: ExporterOptions = {}) {
  const { machine = host } = options;
  const child = await start(command(['--web.listen-address', '127.0.0.1:0', ...args], options), options);
  const log = collect(child.stderr);
  child.stdout.resume();
  let running = true;
  child.exited.then(() => {
    running = false;
  });

  async function poll<T>(what: string, leastPauseMs: number, probe: () => T | Promise<T>) {
    for (let waited = 0; running && waited < PATIENCE_MS; ) {
      // In a guest each probe takes time from the exporter, so a long wait has fewer.
      const pauseMs = Math.max(leastPauseMs, Math.min(waited / 4, OUTLASTS_SHARED_READ_MS));
      waited += pauseMs;
      await machine.sleep(pauseMs);
      const found = await probe();
      if (found) return found;
    }
    throw new Error(
      `${running ? 'gave up' : 'the exporter ended while'} waiting for ${what}; its log:\n${log()}`,
    );
  }

  const listening = /msg=listening address=(\S+)|"msg":"listening","address":"([^"]+)"/;
  const [, logfmtAddress, jsonAddress] = await poll('its address', POLL_MS, () => listening.exec(log()));
  const url = `http://${logfmtAddress ?? jsonAddress}`;
  await poll('/-/ready', POLL_MS, async () => {
    const { status, body } = await machine.get(`${url}/-/ready`);
    // Such an exporter has started, and will never be ready.
    return status === 200 || body.includes('every event is forbidden');
  });

  async function scrapeNow() {
    const { status, body } = await machine.get(`${url}/metrics`);
    if (status !== 200) throw new Error(`/metrics answered ${status}: ${body}`);
    return parseMetrics(body);
  }

  return {
    /** Without a path, such as `http://127.0.0.1:40123`. */
    url,
    pid: child.pid,
    log,
    /** A scrape at once, which may share an earlier read of the counters. */
    scrapeNow,
    /** A scrape that holds everything that happened before the call. */
    async scrape() {
      await machine.sleep(OUTLASTS_SHARED_READ_MS);
      return scrapeNow();
    },
    /** The first fresh scrape that meets the condition. */
    scrapeUntil: (condition: (metrics: Metrics) => unknown) =>
      poll(String(condition), OUTLASTS_SHARED_READ_MS, async () => {
        const metrics = await scrapeNow();
        return condition(metrics) ? metrics : undefined;
      }),
    /** Gives the exit `status` and `signal`. */
    stop(signal: NodeJS.Signals = 'SIGTERM') {
      child.kill(signal);
      return child.exited;
    },
  };
}

export type Exporter = Awaited<ReturnType<typeof startExporter>>;
