import { quoted } from '../support/printable.js';
import { badEvent } from './errors.js';
import { findGenericEvent } from './generic.js';
import { checkModifiers, MODIFIERS } from './modifiers.js';

export interface Term {
  readonly name: string;
  /** Undefined for a bare word, which is a flag or an event's name. */
  readonly value: string | undefined;
}

/** `mem:address[/length][:access]` */
export interface BreakpointSyntax {
  readonly address: string;
  readonly length: string | undefined;
  readonly access: string | undefined;
}

/** `name[:tracepoint][/terms/][:modifiers]`, before any name is looked up. */
export interface EventSyntax {
  readonly text: string;
  /** An event, a PMU, or the system of a tracepoint. */
  readonly name: string;
  readonly tracepoint: string | undefined;
  readonly breakpoint?: BreakpointSyntax;
  readonly terms: readonly Term[] | undefined;
  readonly modifiers: string;
}

export interface GroupSyntax {
  readonly events: readonly EventSyntax[];
  readonly braced: boolean;
  readonly modifiers: string;
}

const LONGEST_LIST = 65_536;
const LONGEST_EVENT = 1024;

const WORD = String.raw`[\w.*?[\]!^-]+`;
const NUMBER = String.raw`0x[\da-fA-F]+|\d+`;
const TERMS_AND_MODIFIERS = String.raw`(?:/((?:'[^']*'|[^'/])*)/:?|:|$)(\w*)$`;
const EVENT = new RegExp(`^(${WORD})(?::(${WORD}))?${TERMS_AND_MODIFIERS}`);
const BREAKPOINT = new RegExp(`^mem:(${NUMBER})(?:/(${NUMBER}))?(?::([rwx]+))?${TERMS_AND_MODIFIERS}`);
/** Matches at a slash that starts a breakpoint's length, which no other slash closes. */
const LENGTH_SLASH = /(?<=\bmem:\d\w*)\/\d/y;
const IN_QUOTES = /^(?:'([^']*)'|"([^"]*)")(:\w*)?$/;
const TERM = /^([\w.-]+)(?:\s*=\s*(?:'([^']+)'|([^\s'=]+)))?$/;
const GROUP = /^[\w.-]*\{([^{}]*)\}(?::(\w*))?$/;

function startsLength(text: string, at: number): boolean {
  LENGTH_SLASH.lastIndex = at;
  return LENGTH_SLASH.test(text);
}

/** Splits at the commas outside 'quotes', /terms/ and {groups}. */
export function splitAtCommas(text: string): string[] {
  const items: string[] = [];
  const closers: string[] = [];
  let start = 0;
  for (let at = 0; at < text.length; at++) {
    const character = text.charAt(at);
    const closer = closers.at(-1);
    if (character === closer) closers.pop();
    else if (closer === "'" || closer === '"' || (character === '/' && startsLength(text, at))) continue;
    else if (`'"/`.includes(character)) closers.push(character);
    else if (character === '{') closers.push('}');
    else if (character === ',' && closer === undefined) {
      items.push(text.slice(start, at));
      start = at + 1;
    }
  }
  const unclosed = closers.at(-1);
  if (unclosed) throw badEvent(text.slice(start).trim(), `a closing ${quoted(unclosed)} is missing`);
  return [...items, text.slice(start)].map((item) => item.trim());
}

/** The `a=1,b` between the slashes of `event`, or in a PMU's alias. */
export function parseTerms(list: string, event: string): Term[] {
  if (list.trim() === '') return [];
  return splitAtCommas(list).map((term) => {
    const [, name, inQuotes, plain] = TERM.exec(term) ?? [];
    if (name === undefined) throw badEvent(event, `${quoted(term)} is not a term; write name or name=value`);
    return { name, value: inQuotes ?? plain };
  });
}

/** Tells `cycles:u`, and the mistaken `cycles:user`, from `sched:sched_switch`. */
function isModifiers(name: string, suffix: string): boolean {
  return (
    /^[a-z]{1,2}$/i.test(suffix) ||
    [...suffix].every((letter) => MODIFIERS.includes(letter)) ||
    findGenericEvent(name) !== undefined
  );
}

function parseBreakpoint(text: string): EventSyntax {
  const [, address, length, access, terms, modifiers = ''] = BREAKPOINT.exec(text) ?? [];
  if (address === undefined) throw badEvent(text, 'write a breakpoint like mem:0x1000/8:w');
  checkModifiers(modifiers, text);
  return {
    text,
    name: 'mem',
    tracepoint: undefined,
    breakpoint: { address, length, access },
    terms: terms === undefined ? undefined : parseTerms(terms, text),
    modifiers,
  };
}

function parseEvent(text: string): EventSyntax {
  if (text.length > LONGEST_EVENT) throw badEvent(text, `it is longer than ${LONGEST_EVENT} characters`);
  if (/^mem:\d/.test(text)) return parseBreakpoint(text);
  const [, name, suffix, terms, trailing = ''] = EVENT.exec(text) ?? [];
  if (name === undefined) {
    throw badEvent(text, 'write it like cycles:u, r1a8, cpu/event=0x3c/ or sched:sched_switch');
  }
  const endsInModifiers = suffix !== undefined && text === `${name}:${suffix}` && isModifiers(name, suffix);
  const modifiers = endsInModifiers ? suffix : trailing;
  checkModifiers(modifiers, text);
  return {
    text,
    name,
    tracepoint: endsInModifiers ? undefined : suffix,
    terms: terms === undefined ? undefined : parseTerms(terms, text),
    modifiers,
  };
}

function splitEvents(list: string, whole: string): string[] {
  const items = splitAtCommas(list);
  if (items.includes(''))
    throw badEvent(whole, 'an event is missing; look for a stray comma or an empty list');
  // A script that passes a list through a variable often leaves its quotes on, and perf ignores them.
  return items.flatMap((item) => {
    const [, single, double, modifiers = ''] = IN_QUOTES.exec(item) ?? [];
    const inner = single ?? double;
    return inner === undefined ? item : splitEvents(inner + modifiers, whole);
  });
}

function parseGroup(text: string): GroupSyntax {
  if (!/^[\w.-]*\{/.test(text)) return { events: [parseEvent(text)], braced: false, modifiers: '' };
  const [, members, modifiers = ''] = GROUP.exec(text) ?? [];
  if (members === undefined)
    throw badEvent(text, 'write a group like {cycles,instructions}:u; groups do not nest');
  checkModifiers(modifiers, text);
  return { events: splitEvents(members, text).map(parseEvent), braced: true, modifiers };
}

/** The argument of perf's `-e`. */
export function parseEventList(list: string): GroupSyntax[] {
  if (list.length > LONGEST_LIST) throw badEvent(list, `the list is longer than ${LONGEST_LIST} characters`);
  return splitEvents(list, list).map(parseGroup);
}
