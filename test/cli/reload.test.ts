import { X509Certificate } from 'node:crypto';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseCommandLine } from '../../src/cli/command-line.js';
import { Daemon } from '../../src/cli/daemon.js';
import { SERVE_FLAGS } from '../../src/config/schema.js';
import { Scraper } from '../../src/export/prometheus/scraper.js';
import { createAuthority } from '../support/certificates.js';
import { request } from '../support/http.js';
import { startReceiver } from '../support/otlp.js';
import { parseMetrics } from '../support/prometheus-text.js';
import { type Files, temporaryTree, writeFiles } from '../support/tree.js';

const RELOADED = 'hwc_exporter_config_last_reload_successful';
const LOADED_AT = 'hwc_exporter_config_last_reload_success_timestamp_seconds';
const BASE = 'engine: perf\nscope: process\nprocess.match: ^no such name$\nweb.listen-address: 127.0.0.1:0\n';
const PATIENCE_MS = 20_000;

const screensWith = (header: string) =>
  `screens:\n- name: mine\n  counters: [{alias: n, event: ${header}}]\n  columns: [{header: n, expr: delta(n)}]`;

/** In this process, from config.yaml among the files. */
async function startDaemon(files: Files) {
  const root = temporaryTree(files);
  const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  const syntax = { command: '', description: '', settings: SERVE_FLAGS };
  const daemon = await Daemon.start(
    parseCommandLine(syntax, ['--config.file', join(root, 'config.yaml')]).flags,
  );
  onTestFinished(() => daemon.stop().finally(() => stderr.mockRestore()));
  const log = () => stderr.mock.calls.join('');
  return {
    log,
    address: /address=(\S+)/.exec(log())[1],
    scrape: async () =>
      parseMetrics(Buffer.concat(await new Scraper(() => daemon.snapshot(), daemon.stats).scrape())),
    write: (changed: Files) => writeFiles(root, changed),
    reload(changed: Files) {
      writeFiles(root, changed);
      return daemon.reload('the test');
    },
  };
}

test('a bad config leaves the old one running and sets the metric, and a good one clears it', async () => {
  const { reload, scrape, log } = await startDaemon({ 'config.yaml': `${BASE}event: minor-faults` });
  const first = await scrape();
  await reload({ 'config.yaml': `${BASE}event: major-faults\nintervall: 1s` });
  const bad = await scrape();
  expect([first.value(RELOADED), bad.value(RELOADED), bad.value(LOADED_AT)]).toEqual([
    1,
    0,
    first.value(LOADED_AT),
  ]);
  expect(bad.has('hwc_event_available', { event: 'minor-faults' })).toBe(true);
  expect(log()).toMatch(/level=error msg="cannot reload.*config.yaml:6: unknown key/);

  await reload({ 'config.yaml': `${BASE}event: major-faults` });
  const good = await scrape();
  expect([good.value(RELOADED), good.value(LOADED_AT) > first.value(LOADED_AT)]).toEqual([1, true]);
  expect(['minor-faults', 'major-faults'].map((event) => good.has('hwc_event_available', { event }))).toEqual(
    [false, true],
  );
});

test('counters are reopened only for a change that concerns them, and a new address asks for a restart', async () => {
  const { reload, log } = await startDaemon({ 'config.yaml': BASE });
  await reload({ 'config.yaml': `# moved down\n${BASE.replace(':0', ':1')}interval: 5s\nlog.format: json` });
  expect(log().match(/\bcounting"?[ ,]"?engine/g)).toHaveLength(1);
  expect(log()).toContain('"msg":"web.listen-address cannot change');
  await reload({ 'config.yaml': `${BASE}process.max: 7` });
  expect(log().match(/\bcounting"?[ ,]"?engine/g)).toHaveLength(2);
});

test('a change of a screens file is noticed', async () => {
  const { write, scrape } = await startDaemon({
    'config.yaml': `${BASE}screens.file: s.yaml`,
    's.yaml': screensWith('minor-faults'),
  });
  write({ 's.yaml': screensWith('major-faults') });
  await vi.waitFor(
    async () => expect((await scrape()).has('hwc_event_available', { event: 'major-faults' })).toBe(true),
    PATIENCE_MS,
  );
});

test('a certificate is renewed even while the config is bad, but not with a key that does not fit', async () => {
  const authority = createAuthority();
  const [old, renewed] = [authority.issue(), authority.issue()];
  const { reload, address, scrape } = await startDaemon({
    'config.yaml': `${BASE}web.config.file: web.yaml`,
    'web.yaml': 'tls_server_config: {cert_file: cert, key_file: key}',
    ...old,
  });
  const served = async () =>
    (await request(`https://${address}/metrics`, { ca: authority.cert })).certificate.raw;
  await reload({ cert: renewed.cert });
  expect([await served(), (await scrape()).value(RELOADED)]).toEqual([new X509Certificate(old.cert).raw, 0]);
  await reload({ key: renewed.key, 'config.yaml': 'nonsense' });
  expect([await served(), (await scrape()).value(RELOADED)]).toEqual([
    new X509Certificate(renewed.cert).raw,
    0,
  ]);
});

test('an emptied web config does not open the door', async () => {
  const { reload, address, log } = await startDaemon({
    'config.yaml': `${BASE}web.config.file: web.yaml`,
    'web.yaml': `basic_auth_users: {alice: $2y$04$${'a'.repeat(53)}}`,
  });
  await reload({ 'web.yaml': '' });
  expect((await request(`http://${address}/metrics`)).status).toBe(401);
  expect(log()).toContain('now sets neither TLS nor users');
});

test('a reload turns OTLP on, with a series for both results, and off, with a last export', async () => {
  const receiver = await startReceiver();
  const { reload, scrape } = await startDaemon({ 'config.yaml': BASE });
  expect((await scrape()).has('hwc_exporter_otlp_exports_total')).toBe(false);
  await reload({ 'config.yaml': `${BASE}otlp: {endpoint: "${receiver.url}", protocol: http/json}` });
  expect(
    (await scrape()).samples('hwc_exporter_otlp_exports_total').map(({ labels }) => labels.result),
  ).toEqual(['success', 'failure']);
  await reload({ 'config.yaml': BASE });
  expect(receiver.points('hwc.exporter.build_info')).not.toEqual([]);
});
