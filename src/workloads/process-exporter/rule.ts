import { basename } from 'node:path';
import { loadRe2, matchText, type Pattern } from '../../support/linear-pattern.js';
import { perObject } from '../../support/memo.js';
import type { ProcessFacts } from '../process-facts.js';
import { render, type Value } from './template.js';
import type { TemplateNode } from './template-syntax.js';

/** An item of process-exporter's `process_names`. Each list that it has must match. */
export interface ProcessNamesRule {
  readonly template: readonly TemplateNode[];
  /** One must be the process's name. */
  readonly comm: readonly string[] | undefined;
  /** One must be the first argument, or its last part if it has no slash. */
  readonly exe: readonly string[] | undefined;
  /** All must match. */
  readonly cmdline: readonly Pattern[];
}

/** These also take a process that has ended unseen, and so has no command line. */
const ANY_COMMAND_LINE = /^\^?\.[+*]\$?$/;

/** As Go prints a time: `2025-01-31 08:00:00.25 +0000 UTC`. */
function goTime(ms: number | undefined): string | undefined {
  return ms === undefined
    ? undefined
    : new Date(ms)
        .toISOString()
        .replace('T', ' ')
        .replace(/\.?0*Z$/, ' +0000 UTC');
}

/** As Go's `filepath.Base`. */
export function goBase(path: string | undefined): string | undefined {
  return path === undefined ? undefined : basename(path) || (path ? '/' : '.');
}

export const FIELDS: Readonly<Record<string, (facts: ProcessFacts) => Value>> = {
  Comm: (facts) => facts.comm(),
  ExeBase: (facts) => goBase(facts.firstArgument()) ?? facts.comm(),
  ExeFull: (facts) => facts.firstArgument() ?? facts.comm(),
  Username: (facts) => facts.user() ?? facts.uid(),
  PID: (facts) => facts.pid,
  StartTime: (facts) => goTime(facts.startMs()),
  Cgroups: (facts) => facts.cgroups(),
};

/** As Go's `SubexpNames`: the whole match and each group with no name are called ''. */
const groupNames = perObject((pattern: Pattern): string[] => {
  const compiled = loadRe2().compile('goSource' in pattern ? pattern.goSource : pattern.source);
  const names = Array.from({ length: compiled.groupCount() + 1 }, () => '');
  for (const [name, at] of Object.entries(compiled.namedGroups())) names[at] = name;
  return names;
});

/** Undefined if a pattern does not match. Of captures with one name the last counts; one that is unknown is undefined. */
function capturesOf(
  patterns: readonly Pattern[],
  facts: ProcessFacts,
): Map<string, string | undefined> | undefined {
  const captures = new Map<string, string | undefined>();
  for (const pattern of patterns) {
    const text = facts.cmdline();
    if (!text && !facts.kernelThread && 'goSource' in pattern && ANY_COMMAND_LINE.test(pattern.goSource)) {
      captures.set('', undefined);
      continue;
    }
    const match = text === undefined ? null : matchText(pattern, text);
    if (!match) return undefined;
    for (const [at, name] of groupNames(pattern).entries()) captures.set(name, match[at] ?? '');
  }
  return captures;
}

function isProgram(wanted: string, argument: string | undefined): boolean {
  return argument !== undefined && wanted === (wanted.includes('/') ? argument : goBase(argument));
}

export function nameByProcessNames(rule: ProcessNamesRule, facts: ProcessFacts): string | undefined {
  if (rule.comm && !rule.comm.includes(facts.comm() ?? '')) return undefined;
  if (rule.exe && !rule.exe.some((wanted) => isProgram(wanted, facts.firstArgument()))) return undefined;
  const captures = capturesOf(rule.cmdline, facts);
  if (!captures) return undefined;
  const fields = Object.entries(FIELDS).map(([name, read]): [string, () => Value] => [
    name,
    () => read(facts),
  ]);
  let isKnown = true;
  const textOf = (capture: string | undefined): string => {
    isKnown &&= capture !== undefined;
    return capture ?? '';
  };
  const matches = new Map([...captures].map(([key, capture]) => [key, (): Value => textOf(capture)]));
  const name = render(rule.template, new Map([...fields, ['Matches', () => matches]]));
  return isKnown ? name : undefined;
}
