import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { expect, onTestFinished, vi } from 'vitest';
import { launchChromium } from '../../../scripts/chromium.js';
import { temporaryTree } from '../../support/tree.js';
import { setUpTool } from '../ship/tools.js';
import type { Dashboard } from './grafana.js';

/** A laptop's screen, less Grafana's menu. */
const VIEWPORT = { width: 1200, height: 800 };
const PATIENCE_MS = 120_000;
const HTML =
  '<!doctype html><meta charset="utf-8"><link rel="stylesheet" href="main.css"><body style="margin: 0"><main></main><script src="main.js"></script>';

/** Gives a folder with the page. */
async function buildPage(modules: string) {
  const folder = temporaryTree({ 'index.html': HTML });
  const { resolve } = createRequire(modules);
  await build({
    entryPoints: [fileURLToPath(new URL('page/main.jsx', import.meta.url))],
    outdir: folder,
    nodePaths: [modules],
    plugins: [
      {
        name: 'grafana-commonjs',
        setup: ({ onResolve }) =>
          onResolve({ filter: /^@grafana\/(ui|data)\b/ }, ({ path }) => ({ path: resolve(path) })),
      },
    ],
    // No panel has a code editor.
    external: ['monaco-editor'],
    define: { 'process.env.NODE_ENV': '"production"', global: 'window' },
    bundle: true,
    jsx: 'automatic',
    logLevel: 'error',
  });
  return folder;
}

/** The values that `of` gives for panels, by their titles. */
const byTitle = (panels, of) =>
  Object.fromEntries(panels.map((panel) => [panel.title, of(panel)]).filter(([, value]) => value));

/** Gives a function that draws a dashboard in Chromium, with all its rows open or some, and checks that nothing is cut off. */
export async function startDrawing() {
  const modules = join(await setUpTool('grafana-ui'), 'node_modules');
  const folder = await buildPage(modules);
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: VIEWPORT });
  page.setDefaultTimeout(PATIENCE_MS);
  const errors: string[] = [];
  page.on('pageerror', (error) => errors.push(error.stack));
  // Every request is answered from files, so the page reaches no server.
  await page.route('**', (route) => {
    const path = new URL(route.request().url()).pathname
      .replace(/^\/(?!public\/)/, `${folder}/`)
      .replace(/^\/public\/build/, join(modules, '@grafana/ui/dist/public'))
      .replace(/^\/public\/(fonts)\/(.+)woff2$/, '/usr/share/$1/opentype/$2otf');
    return existsSync(path) ? route.fulfill({ path }) : route.abort();
  });
  await page.goto('http://dashboards.test/index.html');

  return async function draw(dashboard: Dashboard, openRows?: string[]) {
    const answers = JSON.stringify({ ...(await dashboard.answers()), openRows });
    const height = await page.evaluate((text) => window.draw(JSON.parse(text)), answers);
    // A table that is out of view is not laid out.
    await page.setViewportSize({ ...VIEWPORT, height });
    const panels = await vi.waitUntil(async () => {
      expect(errors).toEqual([]);
      const read = await page.evaluate(() => window.readPanels());
      return read.every(({ isDrawn }) => isDrawn) && read;
    }, PATIENCE_MS);
    expect
      .soft(
        byTitle(panels, ({ cutOff }) => cutOff.join(' | ')),
        'what is cut off',
      )
      .toEqual({});
    return {
      page,
      panels: byTitle(panels, (panel) => panel),
      /** What each panel without data says. */
      empty: byTitle(panels, ({ message }) => message),
    };
  };
}
