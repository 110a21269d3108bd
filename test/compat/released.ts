// What each release showed to the outside, in a folder of released/. docs/contributing.md has the rules.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, type TestContext } from 'vitest';
import { type ExporterOptions, runCli } from '../support/exporter.js';
import { PACKAGE_ROOT } from '../support/product.js';

const RELEASED = join(import.meta.dirname, 'released');
/** The release that pin.sh is recording. */
const RECORDING = process.env.HWC_RECORD_RELEASE;

export const fixture = (name: string) => join(import.meta.dirname, 'fixtures', name);

export const releasedFile = (release: string, name: string) => join(RELEASED, release, 'files', name);

/** The files with such a name that the releases wrote. */
export function releasedFiles(pattern: RegExp) {
  const files = readdirSync(RELEASED).flatMap((release) =>
    (existsSync(releasedFile(release, '')) ? readdirSync(releasedFile(release, '')) : [])
      .filter((name) => pattern.test(name))
      .map((name) => ({ release, name, path: releasedFile(release, name) })),
  );
  if (files.length === 0) throw new Error(`no release has a file that matches ${pattern}`);
  return files;
}

/** What is recorded already stays as it is. */
function record(file: string, content: string | Buffer) {
  if (existsSync(file)) return;
  const text = content.toString('latin1');
  const traces = [
    ...[PACKAGE_ROOT, `${tmpdir()}/`, 'hwc-test-'].filter((path) => text.includes(path)),
    ...text.split(/[^\w.-]/).filter((word) => word === hostname()),
  ];
  expect(traces, `traces of this machine in ${file}`).toEqual([]);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, content);
}

/** Keeps a file that the release being recorded wrote, for later versions to read. */
export function keepFile(name: string, content: string | Buffer) {
  if (RECORDING) record(releasedFile(RECORDING, name), content);
}

function releasedFacts(name: string) {
  return readdirSync(RELEASED).flatMap((release) => {
    const file = join(RELEASED, release, `${name}.txt`);
    return existsSync(file) ? linesOf(readFileSync(file, 'utf8')).map((fact) => ({ release, fact })) : [];
  });
}

/**
 * Fails for each released fact that is gone. New facts pass. These are no snapshots, so `-u` cannot rewrite them.
 * `isPromised` chooses among the facts when a release is recorded, which adds those that no other release has.
 */
export function expectReleased(name: string, facts: string[], isPromised = (_fact: string) => true) {
  const present = new Set(facts.map((fact) => fact.trimEnd()).filter(Boolean));
  if (RECORDING) {
    const pinned = new Set(releasedFacts(name).map(({ fact }) => fact));
    const added = [...present].filter((fact) => isPromised(fact) && !pinned.has(fact));
    if (added.length > 0) record(join(RELEASED, RECORDING, `${name}.txt`), `${added.join('\n')}\n`);
  }
  const released = releasedFacts(name);
  expect(released.length, `facts in released/*/${name}.txt`).toBeGreaterThan(0);
  expect(
    released.filter(({ fact }) => !present.has(fact)).map(({ release, fact }) => `${release}: ${fact}`),
    `gone from released/*/${name}.txt`,
  ).toEqual([]);
}

/** The output of a command that must succeed, whatever the user's locale and .tiptoprc. */
export async function succeed(args: string[], options: ExporterOptions = {}) {
  const env = { LC_ALL: 'C', TZ: 'UTC', HOME: import.meta.dirname, TIPTOP: '' };
  const result = await runCli(args, {
    cwd: import.meta.dirname,
    ...options,
    env: { ...env, ...options.env },
  });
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
