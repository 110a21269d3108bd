// perf's own rules, which no option library has: flags end at the command, long ones may be abbreviated,
// every switch has a negation, and the order of -e and -G matters.
import { UsageError } from '../../support/errors.js';
import { once } from '../../support/memo.js';
import { quoted } from '../../support/printable.js';
import { didYouMean } from '../../support/suggest.js';
import { FLAG_LIST, type Flag, type FlagName } from './flags.js';

export type Action = 'count' | 'record' | 'report';

export interface GivenFlag {
  readonly name: FlagName;
  readonly value: string;
  readonly negated: boolean;
  /** Whether it came after `record` or `report`. */
  readonly late: boolean;
}

interface Match {
  readonly name: FlagName;
  readonly flag: Flag;
  readonly negated: boolean;
}

const negationOf = (name: string): string => (name.startsWith('no-') ? name.slice(3) : `no-${name}`);

/** Made at the first flag, so that a run with none starts sooner. */
const spellings = once((): ReadonlyMap<string, Match> => {
  const matches = new Map<string, Match>();
  for (const [name, flag] of FLAG_LIST) {
    matches.set(name, { name, flag, negated: false });
    if (!flag.value) matches.set(negationOf(name), { name, flag, negated: true });
  }
  return matches;
});

function findLong(word: string): Match {
  const exact = spellings().get(word);
  if (exact) return exact;
  const longer = [...spellings()].filter(([spelling, { flag }]) => !flag.own && spelling.startsWith(word));
  if (longer[0] && longer.length === 1) return longer[0][1];
  const given = `--${word}`;
  if (longer.length > 1) {
    const choices = longer.map(([spelling]) => `--${spelling}`).join(', ');
    throw new UsageError(`the flag ${quoted(given)} is ambiguous; it could be ${choices}`);
  }
  const known = [...spellings().keys()].map((spelling) => `--${spelling}`);
  throw new UsageError(
    `unknown flag ${quoted(given)}${didYouMean(given, known) || '; --help lists the flags'}`,
  );
}

function findShort(letter: string, action: Action): Match {
  if (letter === 'i' && action === 'report') return findLong('input');
  const found = FLAG_LIST.find(([, { short }]) => short === letter);
  if (!found) throw new UsageError(`unknown flag ${quoted(`-${letter}`)}; --help lists the flags`);
  return findLong(found[0]);
}

export class Arguments {
  readonly flags: GivenFlag[] = [];
  readonly command: string[];
  action: Action = 'count';

  constructor(args: readonly string[]) {
    const rest = [...args];
    this.command = rest;
    for (let word = rest.shift(); word !== undefined && word !== '--'; word = rest.shift()) {
      if (word.startsWith('--')) this.takeLong(word.slice(2));
      else if (/^-./.test(word)) this.takeShort(word.slice(1));
      else if (!this.takeAction(word)) {
        rest.unshift(word);
        break;
      }
    }
  }

  /** Whether a switch is on; undefined if it was not mentioned. */
  state(name: FlagName): boolean | undefined {
    const last = this.flags.findLast((flag) => flag.name === name);
    return last && !last.negated;
  }

  has(name: FlagName): boolean {
    return this.state(name) === true;
  }

  values(name: FlagName): string[] {
    return this.flags.filter((flag) => flag.name === name && !flag.negated).map(({ value }) => value);
  }

  value(name: FlagName): string | undefined {
    return this.values(name).at(-1);
  }

  integer(name: FlagName, least: number): number | undefined {
    const text = this.value(name);
    if (text === undefined) return undefined;
    // perf reads numbers with strtol, which skips blanks and takes a sign.
    if (/^\s*[-+]?\d+$/.test(text) && Number(text) >= least && Number(text) < 2 ** 31) return Number(text);
    throw new UsageError(`--${name} takes a whole number of at least ${least}, not ${quoted(text)}`);
  }

  private takeAction(word: string): boolean {
    const action = (['record', 'report'] as const).find((name) => word.length > 2 && name.startsWith(word));
    if (!action || this.action !== 'count') return false;
    this.action = action;
    return true;
  }

  private takeLong(text: string): void {
    const [, word = '', joined] = /^([^=]*)(?:=(.*))?$/s.exec(text) ?? [];
    const match = findLong(word);
    if (joined !== undefined && !match.flag.value) throw new UsageError(`--${match.name} takes no value`);
    this.add(match, joined);
  }

  private takeShort(letters: string): void {
    for (let at = 0; at < letters.length; at++) {
      const match = findShort(letters.charAt(at), this.action);
      this.add(match, match.flag.value ? letters.slice(at + 1) || undefined : undefined);
      if (match.flag.value) return;
    }
  }

  private add({ name, flag, negated }: Match, joined: string | undefined): void {
    const value = joined ?? (flag.value && !flag.optional ? this.command.shift() : '');
    if (value === undefined) throw new UsageError(`--${name} needs a value: --${name} ${flag.value}`);
    this.flags.push({ name, value, negated, late: this.action !== 'count' });
  }
}
