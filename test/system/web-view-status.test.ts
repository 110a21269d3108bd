import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryTree } from '../support/tree.js';
import { DESKTOP, PHONE, serveView, useBrowser } from './support/browser.js';

const open = useBrowser();

/** A page renews the status every few seconds, which the test need not sit through. */
function hurry() {
  const { setTimeout } = window;
  window.setTimeout = (action, ms) => setTimeout(action, ms === 5000 ? 500 : ms);
}

test('open pages follow a failed reload, a change that needs a restart, and the end of the exporter', async () => {
  const file = join(temporaryTree({ 'config.yaml': 'retention: 5m' }), 'config.yaml');
  const exporter = await serveView(['--config.file', file]);
  const [live, status] = [
    await open(exporter.url, DESKTOP, hurry),
    await open(`${exporter.url}/#status`, PHONE, hurry),
  ];
  const bothShow = (text: string) =>
    Promise.all([live, status].map(({ page }) => page.locator('#notices').getByText(text).waitFor()));
  const card = status.page.locator('.card', { hasText: 'Configuration' });
  await card.getByText('loaded').waitFor();

  writeFileSync(file, '\nretention: secret');
  await bothShow(`${file}:2: retention`);
  await card.getByText('outdated').waitFor();
  expect(await status.page.content()).not.toContain('secret');

  writeFileSync(file, 'web.systemd-socket: true');
  await bothShow('The change to web.systemd-socket needs a restart');
  await card.getByText('needs a restart').waitFor();

  writeFileSync(file, 'retention: 5m');
  await card.getByText('loaded').waitFor();
  await live.page.locator('#notices .notice').waitFor({ state: 'detached' });
  expect([...live.faults, ...status.faults]).toEqual([]);

  await exporter.stop();
  await status.page.getByRole('alert').getByText('This status is out of date').waitFor();
});
