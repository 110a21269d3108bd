// What version 0.1.0 showed to the outside, as lists of facts in released/. docs/contributing.md has the rules.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, type TestContext } from 'vitest';
import { type ExporterOptions, runCli } from '../support/exporter.js';

export const fixture = (name: string) => join(import.meta.dirname, 'fixtures', name);

/**
 * Fails for each released fact that is gone. New facts pass. These are no snapshots, so `-u` cannot rewrite them.
 * `isPromised` chooses among the facts when a release is recorded.
 */
export function expectReleased(name: string, facts: string[], isPromised = (_fact: string) => true) {
  const file = join(import.meta.dirname, 'released', `${name}.txt`);
  const present = new Set(facts.map((fact) => fact.trimEnd()).filter(Boolean));
  if (process.env.HWC_RECORD_RELEASE && !existsSync(file))
    writeFileSync(file, `${[...present].filter(isPromised).join('\n')}\n`);
  const released = readFileSync(file, 'utf8').split('\n').filter(Boolean);
  expect(released.length).toBeGreaterThan(0);
  expect(
    released.filter((fact) => !present.has(fact)),
    `gone from released/${name}.txt`,
  ).toEqual([]);
}

/** The output of a command that must succeed, whatever the user's locale and .tiptoprc. */
export async function succeed(args: string[], options: ExporterOptions = {}) {
  const env = { LC_ALL: 'C', TZ: 'UTC', HOME: import.meta.dirname, TIPTOP: '' };
  const result = await runCli(args, { cwd: import.meta.dirname, env, ...options });
  expect(result.status, `${args.join(' ')}: ${result.stderr}`).toBe(0);
  return result;
}

export const linesOf = (text: string) => text.split('\n').filter((line) => line.trim() !== '');

export const under = (heading: string, facts: string[]) => facts.map((fact) => `${heading}: ${fact}`);

/** A line without what differs between runs: its numbers, and the spaces that pad them. */
export const shapeOf = (line: string) =>
  line
    .replace(/\d+(\.\d+)?/g, 'N')
    .replace(/ +/g, ' ')
    .trim();

/** The path and the type of each value in JSON, such as `events[].available boolean`. */
export function keysOf(value: unknown, path = ''): string[] {
  if (Array.isArray(value)) return [`${path} array`, ...value.flatMap((item) => keysOf(item, `${path}[]`))];
  if (value === null) return [`${path} null`];
  if (typeof value !== 'object') return [`${path} ${typeof value}`];
  return Object.entries(value).flatMap(([key, item]) => keysOf(item, path ? `${path}.${key}` : key));
}

export async function skipUnlessCounting(context: TestContext) {
  const { status, stderr } = await runCli(['stat', '-e', 'task-clock:u', 'true']);
  const isForbidden = status !== 0 && /paranoid|seccomp|security policy/.test(stderr);
  if (isForbidden) context.skip('this host does not let this user count tasks');
}
