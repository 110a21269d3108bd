import { madeOf } from '../analysis/hierarchy.js';
import type { EventCatalog } from '../events/catalog.js';
import { quantityNamed } from '../events/quantities.js';
import { builtInScreens } from '../screens/built-in.js';
import { namesIn } from '../screens/expression/syntax.js';
import { findHostScreen, hostScreens } from '../screens/host-screens.js';
import type { Screen } from '../screens/screen.js';
import { findVendorScreen } from '../screens/vendor-screens.js';
import { HostError, UsageError } from '../support/errors.js';
import { perObject } from '../support/memo.js';
import { printable, quoted } from '../support/printable.js';
import { didYouMean } from '../support/suggest.js';
import type { View } from './view.js';

/** tiptop numbers a file's screens right after `default` and `branch`. */
const SCREENS_BEFORE_OWN = 2;

/** The screens that come from no file. */
export interface ScreenSource {
  readonly listed: readonly Screen[];
  /** One that is made on request, such as a vendor's metric. Throws for one that this host cannot count. */
  find(name: string): Screen | undefined;
}

export function screensOn(catalog: EventCatalog): ScreenSource {
  return {
    listed: [
      ...builtInScreens(catalog.cpu),
      ...hostScreens(catalog).filter(({ unavailable }) => !unavailable),
    ],
    find(name) {
      const screen = findHostScreen(name, catalog) ?? findVendorScreen(name, catalog);
      if (!screen?.unavailable) return screen;
      throw new HostError(`the screen ${quoted(name)} cannot be counted here: ${screen.unavailable}`);
    },
  };
}

export function numberScreens(builtIn: readonly Screen[], own: readonly Screen[]): Screen[] {
  return builtIn.toSpliced(SCREENS_BEFORE_OWN, 0, ...own);
}

export function screenAt(screens: readonly Screen[], index: number): Screen {
  const screen = screens[index];
  if (screen) return screen;
  throw new UsageError(
    `there is no screen ${index}; --list-screens shows those from 0 to ${screens.length - 1}`,
  );
}

const withoutQuotas = perObject((screen: Screen): Screen => {
  const aliases = screen.counters
    .filter(({ source }) => 'event' in source && quantityNamed(source.event)?.quota)
    .map(({ alias }) => alias);
  const columns = screen.columns.filter(
    ({ expression }) => ![...namesIn(expression)].some((name) => aliases.includes(name)),
  );
  return columns.length > 0 && columns.length < screen.columns.length ? { ...screen, columns } : screen;
});

/** The view's screen. Only cgroups have quotas, so other rows go without their columns. */
export function screenOf(screens: readonly Screen[], { screen, by }: Pick<View, 'screen' | 'by'>): Screen {
  const whole = screenAt(screens, screen);
  return madeOf(by) === 'cgroups' ? whole : withoutQuotas(whole);
}

/** Finds a screen by its number, or else the first whose name contains the text. */
export function findScreen(screens: readonly Screen[], text: string, source: ScreenSource): Screen {
  if (/^\d+$/.test(text)) return screenAt(screens, Number(text));
  const found = screens.find(({ name }) => name.includes(text)) ?? source.find(text);
  if (found) return found;
  const names = screens.map(({ name }) => name);
  const remedy = didYouMean(text, names) || '; --list-screens shows them';
  throw new UsageError(`no screen has ${quoted(text)} in its name${remedy}`);
}

/** The name decides, since numbers shift between hosts. The number chooses among screens of one name. */
export function findSavedScreen(
  screens: readonly Screen[],
  saved: { readonly number: number; readonly name: string | undefined },
  source: ScreenSource,
): Screen | undefined {
  const numbered = screens[saved.number];
  if (saved.name === undefined || numbered?.name === saved.name) return numbered;
  try {
    return screens.find(({ name }) => name === saved.name) ?? source.find(saved.name);
  } catch (error) {
    if (error instanceof HostError || error instanceof UsageError) return undefined;
    throw error;
  }
}

export function listScreens(screens: readonly Screen[]): string {
  const lines = screens.map(({ name, description = '(no desc)' }, index) =>
    printable(`${`${index}`.padStart(2)}: '${name}', ${description}`),
  );
  return ['Available screens:', ...lines, ''].join('\n');
}
