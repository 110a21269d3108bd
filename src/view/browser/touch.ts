import type uPlot from 'uplot';

const NO_SELECTION = { left: 0, top: 0, width: 0, height: 0 };

/** uPlot knows only the mouse. A finger points while it is down, and a drag selects. */
export function followTouches(plot: uPlot): void {
  const { over } = plot;
  let start = 0;
  const xOf = ({ clientX }: PointerEvent): number =>
    Math.max(0, Math.min(over.clientWidth, clientX - over.getBoundingClientRect().left));
  const selectionTo = (x: number): uPlot.Select => ({
    left: Math.min(start, x),
    width: Math.abs(x - start),
    top: 0,
    height: over.clientHeight,
  });
  function follow(event: PointerEvent): void {
    if (event.pointerType !== 'touch' || !event.isPrimary) return;
    // Otherwise a tap is followed by the events of a mouse that arrives and never leaves.
    event.preventDefault();
    const { type } = event;
    const x = xOf(event);
    if (type === 'pointerdown') start = x;
    const isDown = type === 'pointerdown' || type === 'pointermove';
    plot.setCursor(isDown ? { left: x, top: 0 } : { left: -1, top: -1 });
    plot.setSelect(type === 'pointercancel' ? NO_SELECTION : selectionTo(x), type === 'pointerup');
  }
  for (const type of ['pointerdown', 'pointermove', 'pointerup', 'pointercancel'] as const)
    over.addEventListener(type, follow);
}
