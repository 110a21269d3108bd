import { mistakeAt, UsageError, type Where } from './errors.js';
import { mapAll } from './mistakes.js';
import { quoted } from './printable.js';

/** A value with the place that gave it (`--event`, `config.yaml:7: event`), for faults found later. */
export interface Located<T> {
  readonly value: T;
  readonly where: Where;
}

/** One occurrence of a flag, or one scalar of a YAML key. */
export interface Given extends Located<string> {
  /** What a relative path starts from: the config file's folder, or `.` for a flag. */
  readonly directory: string;
}

/** Throws a UsageError that quotes the text; the place is added for it. */
export type Parser<T> = (text: string, given: Given) => T;

interface Description {
  /** The flag's placeholder, such as `DURATION`. */
  readonly argument: string;
  readonly help: string;
  /** The default as help and docs show it. */
  readonly default: string;
}

/** A flag and the YAML key of the same dotted path. */
export interface Setting<T = unknown> extends Description {
  readonly repeats: boolean;
  /** The value of a flag that is given without one. Most flags need one. */
  readonly implied?: string;
  readonly read: (given: readonly Given[]) => T;
}

export type Settings = Readonly<Record<string, Setting>>;
export type ValuesOf<S extends Settings> = { readonly [Key in keyof S]: ReturnType<S[Key]['read']> };
export type GivenByKey = ReadonlyMap<string, readonly Given[]>;

type ParsedSetting<T> = Description & { readonly parse: Parser<T> };

/** Runs `action`, and says where its input came from if it is refused. */
export function at<T>(where: Where, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw error instanceof UsageError ? mistakeAt(where, error.message) : error;
  }
}

function parsed<T>(parse: Parser<T>, given: Given): T {
  return at(given.where, () => parse(given.value, given));
}

export function givenByFlag(key: string, value: string): Given {
  return { value, where: `--${key}`, directory: '.' };
}

/** Where a value comes from that nobody gave. */
export const THE_DEFAULT = 'the default';

export function defaultOf(row: Description): Given {
  return { value: row.default, where: THE_DEFAULT, directory: '.' };
}

/** A setting whose `default` is parsed like a given value. */
export function single<T>({ parse, ...row }: ParsedSetting<T>): Setting<T> {
  return { ...row, repeats: false, read: (given) => parsed(parse, given.at(-1) ?? defaultOf(row)) };
}

/** A setting that may be absent; its `default` says in words what happens then. */
export function optional<T>(row: ParsedSetting<T>): Setting<T | undefined> & Pick<ParsedSetting<T>, 'parse'> {
  return { ...row, repeats: false, read: (given) => given.map((one) => parsed(row.parse, one)).at(-1) };
}

export function trueOrFalse(text: string): boolean {
  if (text !== 'true' && text !== 'false') throw new UsageError(`${quoted(text)} is neither true nor false`);
  return text === 'true';
}

/** A setting that is off by default. Its flag alone turns it on. */
export function toggle(help: string): Setting<boolean> {
  return { ...single({ argument: 'BOOL', help, default: 'false', parse: trueOrFalse }), implied: 'true' };
}

/** A flag that repeats, and a list in YAML; its `default` says in words what happens when it is empty. */
export function repeated<T>({ parse, ...row }: ParsedSetting<T>): Setting<readonly Located<T>[]> {
  return {
    ...row,
    repeats: true,
    read: (given) => mapAll(given, (one) => ({ value: parsed(parse, one), where: one.where })),
  };
}

/** Words split at commas or given one by one, each kept once; its `default` is parsed like a given value. */
export function commaSeparated<T>({ parse, ...row }: ParsedSetting<T>): Setting<readonly T[]> {
  const wordsOf = (given: Given): T[] =>
    mapAll(given.value.split(','), (word) => parsed(parse, { ...given, value: word.trim() }));
  return {
    ...row,
    repeats: true,
    read: (given) => [...new Set(mapAll(given.length > 0 ? given : [defaultOf(row)], wordsOf).flat())],
  };
}

/** Each setting takes all its values from the first source that has any. */
export function readSettings<S extends Settings>(settings: S, ...sources: GivenByKey[]): ValuesOf<S> {
  const entries = mapAll(Object.entries(settings), ([key, { read }]) => {
    const given = sources.map((source) => source.get(key) ?? []).find((values) => values.length > 0);
    return [key, read(given ?? [])];
  });
  return Object.fromEntries(entries);
}
