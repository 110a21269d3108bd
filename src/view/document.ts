import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { packageFile } from '../support/package.js';
import { type Content, Html, html } from './html.js';

/** What the build made of `browser/`. It is read anew each time, so that it takes no memory in between. */
export function readAsset(name: 'view.js' | 'view.css'): string {
  return readFileSync(packageFile(`dist/browser/${name}`), 'utf8');
}

export const hashSource = (text: string): string =>
  `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

/** Allows the page's own style and nothing else, apart from `more`. No script may turn text into markup. */
export function contentPolicy(...more: string[]): string {
  return [
    "default-src 'none'",
    `style-src ${hashSource(readAsset('view.css'))}`,
    ...more,
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ].join('; ');
}

export interface Document {
  readonly title: string;
  readonly subject: Content;
  readonly head: Content;
  readonly links: Content;
  /** It needs no script. */
  readonly body: Content;
}

const ICON_PATH = 'M3 21h6l4-12 6 16 4-10h6';
const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" rx="7" fill="#2f6fed"/><path d="${ICON_PATH}" fill="none" stroke="#fff" stroke-width="3" stroke-linejoin="round"/></svg>`;

/** The script draws into `#view`. */
export function renderDocument({ title, subject, head, links, body }: Document): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
${head}
<link rel="icon" href="data:image/svg+xml,${encodeURIComponent(ICON)}">
<title>${title}</title>
<style>${new Html(readAsset('view.css'))}</style>
</head>
<body>
<header>
<h1><a href="#/">${new Html(ICON)}hwc-exporter</a> <span class="faint">${subject}</span></h1>
<nav>${links}</nav>
</header>
<main>
<div id="view"></div>
${body}
</main>
</body>
</html>
`.markup;
}
