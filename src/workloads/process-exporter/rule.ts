import { basename } from 'node:path';
import { matchText, type Pattern } from '../../support/linear-pattern.js';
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

/** Every process but a kernel thread matches these, so they need no command line. */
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

export const FIELDS: Readonly<Record<string, (facts: ProcessFacts) => Value>> = {
  Comm: (facts) => facts.comm(),
  ExeBase: (facts) => basename(facts.firstArgument() ?? '') || facts.comm(),
  ExeFull: (facts) => facts.firstArgument() || facts.comm(),
  Username: (facts) => facts.user() ?? facts.uid(),
  PID: (facts) => facts.pid,
  StartTime: (facts) => goTime(facts.startMs()),
  Cgroups: (facts) => facts.cgroups(),
};

/** Undefined if a pattern does not match. */
function capturesOf(patterns: readonly Pattern[], facts: ProcessFacts): Map<string, () => Value> | undefined {
  const captures = new Map<string, () => Value>();
  for (const pattern of patterns) {
    if (!facts.kernelThread && 'goSource' in pattern && ANY_COMMAND_LINE.test(pattern.goSource)) continue;
    const text = facts.cmdline();
    const match = text === undefined ? null : matchText(pattern, text);
    if (!match) return undefined;
    for (const [name, value] of Object.entries(match.groups ?? {})) captures.set(name, () => value ?? '');
  }
  return captures;
}

function isProgram(wanted: string, argument: string | undefined): boolean {
  return argument !== undefined && wanted === (wanted.includes('/') ? argument : basename(argument));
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
  return render(rule.template, new Map([...fields, ['Matches', () => captures]]));
}
