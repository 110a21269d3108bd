import { useEffect } from 'preact/hooks';
import { change, linkTo, type Route } from './route.js';

function focusRow(step: number): void {
  const links = [...document.querySelectorAll<HTMLElement>('.targets tbody a')];
  const at = links.findIndex((link) => link.matches(':focus'));
  links[Math.max(0, Math.min(links.length - 1, at + step))]?.focus();
}

/** Escape undoes one thing at a time: the search, the zoom, and then the target. */
function goBack({ scope, query }: Route): void {
  if (query.has('find')) change({ find: undefined });
  else if (document.activeElement instanceof HTMLInputElement) document.activeElement.blur();
  else if (query.has('from')) change({ from: undefined, to: undefined });
  else if (scope) location.hash = linkTo();
}

export function useKeys(route: Route, togglePause: () => void): void {
  useEffect(() => {
    function press(event: KeyboardEvent): void {
      const { key, target, ctrlKey, metaKey, altKey } = event;
      if (route.isStatus || ctrlKey || metaKey || altKey || target instanceof HTMLSelectElement) return;
      const isTyping = target instanceof HTMLInputElement;
      const isInTable = target instanceof Element && target.closest('.targets') !== null;
      if (key === 'Escape') goBack(route);
      else if (isInTable && (key === 'ArrowDown' || (isTyping && key === 'Enter'))) focusRow(1);
      else if (isTyping) return;
      else if (key === 'j') focusRow(1);
      else if (key === 'k' || (isInTable && key === 'ArrowUp')) focusRow(-1);
      else if (key === '/') document.getElementById('find')?.focus();
      else if (key === 'p') togglePause();
      else return;
      event.preventDefault();
    }
    addEventListener('keydown', press);
    return () => removeEventListener('keydown', press);
  }, [route]);
}
