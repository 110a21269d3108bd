import { join } from 'node:path';
import { vi } from 'vitest';
import { collect, type StartOptions, start } from '../../support/machine.js';
import { setUpTool } from '../ship/tools.js';

type LaunchOptions = StartOptions & { version?: 2 | 3; flags?: string[]; address?: string };

/** A Prometheus on the `prometheus.yml` and `data` of a folder. `api` gives the data of a call under /api/v1. */
export async function launchPrometheus(folder: string, options: LaunchOptions = {}) {
  const { version = 2, flags = [], address: wanted = '127.0.0.1:0', ...startOptions } = options;
  const child = await start(
    [
      version === 3 ? join(await setUpTool('prometheus3'), 'prometheus') : 'prometheus',
      `--config.file=${join(folder, 'prometheus.yml')}`,
      `--storage.tsdb.path=${join(folder, 'data')}`,
      `--web.listen-address=${wanted}`,
      ...flags,
    ],
    startOptions,
  );
  const log = collect(child.stderr);
  const address = await vi.waitFor(() => {
    const found = /msg="Listening on".* address=(\S+)/.exec(log());
    if (found && log().includes('Server is ready')) return found[1];
    throw new Error(`Prometheus is not ready:\n${log()}`);
  }, 60_000);

  async function api(path: string, parameters = {}) {
    const response = await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams(parameters)}`);
    const { data, error } = await response.json();
    if (error) throw new Error(`${JSON.stringify(parameters)}: ${error}`);
    return data;
  }
  return { child, api, address, log };
}

export type PrometheusApi = Awaited<ReturnType<typeof launchPrometheus>>['api'];
