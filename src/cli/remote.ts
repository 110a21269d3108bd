import type { ExporterClient } from '../source/remote/client.js';
import { URL_SETTINGS } from '../source/remote/settings.js';
import { UsageError } from '../support/errors.js';
import { type GivenByKey, readSettings } from '../support/setting.js';

/** These choose how this host counts. */
const LOCAL_FLAGS = /^(engine|(bpf|pmu|cgroup|kubernetes)\..*)$/;

/** Undefined without `--url`. */
export async function clientFor(
  flags: GivenByKey,
  command: readonly string[],
): Promise<ExporterClient | undefined> {
  const { url, ...tls } = readSettings(URL_SETTINGS, flags);
  const stray = [...flags.keys()].find((key) => (url ? LOCAL_FLAGS.test(key) : key.startsWith('url.')));
  if (stray)
    throw new UsageError(
      `--${stray} ${url ? 'has no effect with --url, where the exporter counts' : 'needs --url'}`,
    );
  if (!url) return undefined;
  if (command.length > 0)
    throw new UsageError('a command runs on this host, so it cannot be watched with --url');
  // Imported here because HTTP and the check of its answers cost start-up time.
  const { ExporterClient } = await import('../source/remote/client.js');
  return new ExporterClient({ url, ...tls }, process.env);
}
