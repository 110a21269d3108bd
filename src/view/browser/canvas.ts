import type { RefObject } from 'preact';
import { useEffect, useLayoutEffect, useState } from 'preact/hooks';

export const LINE_COLOURS = 6;

const darkness = matchMedia('(prefers-color-scheme: dark)');

/** A canvas cannot use the style sheet's variables, so it is given their values. They are all `#rrggbb`. */
export function colourOf(name: string): string {
  const colour = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  return colour.length === 4 ? colour.replace(/\w/g, '$&$&') : colour;
}

/** Changes when a canvas must be drawn in other colours. */
export function useIsDark(): boolean {
  const [isDark, setDark] = useState(darkness.matches);
  useEffect(() => {
    const update = (): void => setDark(darkness.matches);
    darkness.addEventListener('change', update);
    return () => darkness.removeEventListener('change', update);
  }, []);
  return isDark;
}

export function useSize(element: RefObject<HTMLElement | null>): { width: number; height: number } {
  const [size, setSize] = useState({ width: 0, height: 0 });
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => {
      if (entry) setSize({ width: entry.target.clientWidth, height: entry.target.clientHeight });
    });
    if (element.current) observer.observe(element.current);
    return () => observer.disconnect();
  }, []);
  return size;
}
