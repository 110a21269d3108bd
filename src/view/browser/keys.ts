import { useLayoutEffect } from 'preact/hooks';
import { change, linkTo, type Route, zoomTo } from './route.js';
import type { Timeline } from './timeline.js';

/** How much each key stretches the shown time, and by what share of it the key moves it. */
const ZOOM_KEYS = new Map<string, readonly [factor: number, shift: number]>([
  ['+', [0.5, 0]],
  ['=', [0.5, 0]],
  ['-', [2, 0]],
  ['[', [1, -0.5]],
  [']', [1, 0.5]],
]);

function focusRow(step: number): void {
  const links = [...document.querySelectorAll<HTMLElement>('.targets tbody a')];
  const next = Math.max(0, links.findIndex((link) => link.matches(':focus')) + step);
  (links[next] ?? links.at(-1))?.focus();
  if (next >= links.length - 1) document.querySelector<HTMLElement>('.targets .more')?.click();
}

/** The first step in shows the latest half. No step shows less than one window, or more than there is. */
function zoomBy({ from, to, whole, times, isZoomed }: Timeline, factor: number, shift: number): void {
  const all = whole.to - whole.from;
  const span = Math.max((to - from) * factor, (whole.to - (times[0] ?? 0)) / times.length || all);
  const wanted = isZoomed ? (from + to + span) / 2 + shift * span : to;
  const end = Math.min(whole.to, Math.max(whole.from + span, wanted));
  zoomTo(span < all * 0.99 ? { from: end - span, to: end } : undefined);
}

/** Escape undoes one thing at a time: the search, the zoom, and then the target. */
function goBack({ scope, query }: Route): void {
  if (query.has('find')) change({ find: undefined });
  else if (document.activeElement instanceof HTMLInputElement) document.activeElement.blur();
  else if (query.has('from')) zoomTo();
  else if (scope) location.hash = linkTo();
}

export function useKeys(route: Route, timeline: Timeline, togglePause: () => void): void {
  useLayoutEffect(() => {
    function press(event: KeyboardEvent): void {
      const { key, target, ctrlKey, metaKey, altKey } = event;
      // Many keyboards need AltGr for a bracket, which Windows reports as Ctrl and Alt.
      const isShortcut = (ctrlKey || metaKey || altKey) && !event.getModifierState('AltGraph');
      if (route.isStatus || isShortcut || target instanceof HTMLSelectElement) return;
      const zoom = ZOOM_KEYS.get(key);
      const isTyping = target instanceof HTMLInputElement;
      const isInTable = target instanceof Element && target.closest('.targets') !== null;
      if (key === 'Escape') goBack(route);
      else if (isInTable && (key === 'ArrowDown' || (isTyping && key === 'Enter'))) focusRow(1);
      else if (isTyping) return;
      else if (key === 'j') focusRow(1);
      else if (key === 'k' || (isInTable && key === 'ArrowUp')) focusRow(-1);
      else if (key === '/') document.getElementById('find')?.focus();
      else if (key === 'p') togglePause();
      else if (zoom) zoomBy(timeline, ...zoom);
      else return;
      event.preventDefault();
    }
    addEventListener('keydown', press);
    return () => removeEventListener('keydown', press);
  });
}
