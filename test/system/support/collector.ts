import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { vi } from 'vitest';
import { request } from '../../support/http.js';
import { type Child, collect, host, shell, start } from '../../support/machine.js';
import { startReceiver } from '../../support/otlp.js';
import { temporaryTree } from '../../support/tree.js';

/** Two free ports, on a loopback address of their own. On 127.0.0.1 another socket could take one during an outage. */
async function freeEndpoints() {
  const address = `127.${randomInt(1, 255)}.${randomInt(256)}.${randomInt(1, 255)}`;
  const servers = [createServer(), createServer()];
  await Promise.all(servers.map((server) => once(server.listen(0, address), 'listening')));
  const endpoints = servers.map((server) => `${address}:${(server.address() as AddressInfo).port}`);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return endpoints;
}

/** A real Collector with the default receivers, until the test ends. It hands all that it accepts to this URL. */
export async function launchCollector(onward: string) {
  const binary = await shell(host, '"$1"', join(import.meta.dirname, '../collector/build.sh'));
  const [http, grpc] = await freeEndpoints();
  const config = {
    receivers: { otlp: { protocols: { http: { endpoint: http }, grpc: { endpoint: grpc } } } },
    exporters: {
      otlp_http: {
        endpoint: onward,
        encoding: 'json',
        compression: 'none',
        sending_queue: { enabled: false },
        retry_on_failure: { enabled: false },
      },
    },
    service: { pipelines: { metrics: { receivers: ['otlp'], exporters: ['otlp_http'] } } },
  };
  const folder = temporaryTree({ 'config.yaml': JSON.stringify(config) });
  const url = `http://${http}`;
  let child: Child;

  async function restart() {
    child = await start([binary, '--config', join(folder, 'config.yaml')]);
    const log = collect(child.stderr);
    child.stdout.resume();
    await vi.waitFor(
      () => request(url).catch(() => Promise.reject(new Error(`no Collector: ${log()}`))),
      60_000,
    );
  }

  await restart();
  return {
    url,
    urlFor: (protocol: string) => (protocol === 'grpc' ? `http://${grpc}` : url),
    restart,
    stop() {
      child.kill('SIGTERM');
      return child.exited;
    },
  };
}

/** A Collector, and the backend that all it accepts reaches. */
export async function startCollector() {
  const backend = await startReceiver();
  return { ...(await launchCollector(backend.url)), backend };
}
