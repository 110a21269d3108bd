import type { Screen } from '../../screens/screen.js';
import { USUAL_GROUPINGS, type View } from '../view.js';
import { type Line, type Span, shortened, spread, widthOfLine } from './line.js';

const WIDEST_NAME = 24;

export interface ScreenChoices {
  readonly screens: readonly Screen[];
  /** By screen, why this host cannot count it. */
  readonly unavailableReasons: readonly (string | undefined)[];
}

/** Why the tabs and the arrow keys pass over a screen, if they do. */
export function reasonToSkip(
  screen: number,
  { screens, unavailableReasons }: ScreenChoices,
  { by }: View,
): string | undefined {
  const needsSockets = screens[screen]?.perSocket && by !== 'socket';
  return (
    unavailableReasons[screen] ??
    (needsSockets ? 'its events belong to sockets; b goes to rows by socket' : undefined)
  );
}

/** The numbers of the screens that have a tab. The present one always has. */
export function tabbedScreens(choices: ScreenChoices, view: View): number[] {
  return [...choices.screens.keys()].filter((at) => at === view.screen || !reasonToSkip(at, choices, view));
}

/** The kinds of row that `b` goes through. */
function kindTabs({ by }: View): Line {
  const kinds = [...new Set([...USUAL_GROUPINGS, by])].map(
    (kind): Span =>
      kind === by ? { text: `[${kind}]`, style: 'tab' } : { text: ` ${kind} `, style: 'faint' },
  );
  return [{ text: ' b ', style: 'key' }, ...kinds, { text: ' ' }];
}

/** As many tabs around the present one as fit, with an arrow at each end that has more. */
export function tabBar(choices: ScreenChoices, view: View, width: number): Line {
  const numbers = tabbedScreens(choices, view);
  const tabs = numbers.map((at): Line => {
    const name = shortened(choices.screens[at]?.name ?? '', WIDEST_NAME);
    return at === view.screen
      ? [{ text: `[${at} ${name}]`, style: 'tab' }]
      : [{ text: ` ${at}`, style: 'key' }, { text: ` ${name} ` }];
  });
  const present = numbers.indexOf(view.screen);
  let [first, end] = [0, tabs.length];
  while (end - first > 1 && widthOfLine(tabs.slice(first, end).flat()) > width - 2) {
    if (end - 1 - present >= present - first) end--;
    else first++;
  }
  const passedOver = choices.screens.length - numbers.length;
  const line: Line = [
    { text: first > 0 ? '‹' : ' ', style: 'key' },
    ...tabs.slice(first, end).flat(),
    { text: end < tabs.length ? '›' : '', style: 'key' },
  ];
  const note: Line =
    passedOver > 0 ? [{ text: `  ${passedOver} more cannot count here (h) `, style: 'faint' }] : [];
  const left = widthOfLine([...line, ...note]) <= width ? [...line, ...note] : line;
  return spread(left, kindTabs(view), width);
}
