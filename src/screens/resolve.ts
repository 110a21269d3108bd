import type { CpuIdentity } from '../host/cpu-identity.js';
import { mistakeAt, UsageError, type Where } from '../support/errors.js';
import { quoted } from '../support/printable.js';
import { didYouMean } from '../support/suggest.js';
import { parseCounterConfig, parseCounterType } from './counter-config.js';
import { describeCpu, matchesCpu } from './cpu-match.js';
import { parseExpression } from './expression/parse.js';
import { type Expression, namesIn } from './expression/syntax.js';
import { VARIABLES, variableNamed } from './expression/variables.js';
import { parseFormat } from './format.js';
import type {
  Column,
  ColumnDefinition,
  CounterDefinition,
  CounterSource,
  Locate,
  Screen,
  ScreenCounter,
  ScreenDefinition,
} from './screen.js';

const MAX_ITEMS = 256;

/** Why an item cannot be used, and which of its fields is to blame. */
export interface Mistake {
  readonly location: Where;
  /** Such as `column "IPC"`. */
  readonly item: string;
  readonly cause: string;
  /** Mending another item mends this one too. */
  readonly isConsequence?: boolean;
}

class FieldError extends Error {
  constructor(
    readonly field: string,
    message: string,
  ) {
    super(message);
  }
}

function required(field: string, text: string | undefined): string {
  if (text === undefined || text === '') throw new FieldError(field, `it has no ${field}`);
  return text;
}

function parseField<T>(field: string, text: string, parse: (text: string) => T): T {
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    throw new FieldError(field, `${field} ${quoted(text)}: ${error.message}`);
  }
}

function sourceOf({ event, type, config }: CounterDefinition): CounterSource {
  if (event !== undefined) {
    if ((type ?? config) !== undefined)
      throw new FieldError('event', 'give an event, or a type and config, not both');
    return { event: required('event', event.trim()) };
  }
  const text = required('config or event', config);
  return {
    type: parseField('type', type ?? '', () => parseCounterType(type, text)),
    config: parseField('config', text, parseCounterConfig),
  };
}

function parseFormula(formula: string, aliases: ReadonlySet<string>): Expression {
  const expression = parseExpression(formula);
  for (const name of namesIn(expression)) {
    if (aliases.has(name) || VARIABLES.has(name)) continue;
    const remedy =
      didYouMean(name, [...aliases, ...VARIABLES.keys()]) || '; give the screen a counter with this alias';
    throw new UsageError(`unknown name ${quoted(name)}${remedy}`);
  }
  return expression;
}

function columnOf(definition: ColumnDefinition, aliases: ReadonlySet<string>): Column {
  const header = required('header', definition.header);
  const format = required('format', definition.format);
  const formula = required('expr', definition.expr);
  parseField('format', format, parseFormat);
  const expression = parseField('expr', formula, (text) => parseFormula(text, aliases));
  return { header, format, description: definition.desc, formula, expression, metric: definition.metric };
}

const aliasOf = (counter: CounterDefinition): string => counter.alias?.trim() ?? '';

/** The aliases that a column reads. */
export function aliasesIn(column: Column, aliases: { has(alias: string): boolean }): string[] {
  return [...namesIn(column.expression)].filter((name) => variableNamed(name, aliases) === undefined);
}

/** Keeps what is sound and meant for this CPU. Mistakes are reported whatever the CPU, so that any host can check a file. */
export function resolveScreen(
  definition: ScreenDefinition,
  cpu: CpuIdentity,
): { screen: Screen; mistakes: Mistake[]; notes: string[] } {
  const builtIn: Locate = () => `screen ${quoted(definition.name)}`;
  if (Math.max(definition.counters.length, definition.columns.length) > MAX_ITEMS) {
    const limit = `the limit of ${MAX_ITEMS} counters or ${MAX_ITEMS} columns`;
    throw mistakeAt((definition.locate ?? builtIn)(), `the screen is over ${limit}; split it`);
  }
  const mistakes: Mistake[] = [];
  const notes: string[] = [];

  function attempt<T>(item: string, locate: Locate, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof FieldError)) throw error;
      mistakes.push({ location: locate(error.field), item, cause: error.message });
      return undefined;
    }
  }

  const counters = new Map<string, ScreenCounter>();
  const faulty = new Set<string>();
  for (const counter of definition.counters) {
    const { locate = builtIn } = counter;
    const alias = aliasOf(counter);
    const item = `counter ${quoted(alias)}`;
    const source = attempt(item, locate, () => {
      required('alias', alias);
      return sourceOf(counter);
    });
    if (source === undefined) faulty.add(alias);
    else if (matchesCpu(counter, cpu)) counters.set(alias, { alias, source, location: locate('event') });
    else notes.push(`${locate()}: ${item} is left out: it is not for this CPU (${describeCpu(cpu)})`);
  }

  const aliases = new Set(definition.counters.map(aliasOf));
  const columns = definition.columns.flatMap((candidate) => {
    const { locate = builtIn } = candidate;
    const item = `column ${quoted(candidate.header?.trim() ?? '')}`;
    const column = attempt(item, locate, () => columnOf(candidate, aliases));
    if (column === undefined) return [];
    const missing = aliasesIn(column, aliases).find((alias) => !counters.has(alias));
    if (missing === undefined) return [column];
    const counter = `its counter ${quoted(missing)}`;
    if (faulty.has(missing))
      mistakes.push({
        location: locate('expr'),
        item,
        cause: `${counter} has a mistake`,
        isConsequence: true,
      });
    else notes.push(`${locate()}: ${item} is left out: ${counter} is not for this CPU`);
    return [];
  });

  const { name, desc: description } = definition;
  return {
    screen: { name, description, counters: [...counters.values()], columns, definition },
    mistakes,
    notes,
  };
}
