// process-exporter's --config.path: a list of rules under `process_names`.
import { mistakeAt, type Place, UsageError } from '../support/errors.js';
import { LONGEST_LINEAR } from '../support/linear-pattern.js';
import { mapAll, withoutMistakes } from '../support/mistakes.js';
import { captureNames, goPattern } from '../support/pattern.js';
import { quoted } from '../support/printable.js';
import { at } from '../support/setting.js';
import { didYouMean } from '../support/suggest.js';
import { readTextFile } from '../support/text-file.js';
import { parseYaml, type YamlDocument } from '../support/yaml-document.js';
import { keyPathOf } from '../support/yaml-issues.js';
import { type GroupRule, LONGEST_TEMPLATED_NAME } from '../workloads/group-rules.js';
import { FIELDS, goBase, type ProcessNamesRule } from '../workloads/process-exporter/rule.js';
import { FORMAT_VERB, FUNCTIONS } from '../workloads/process-exporter/template.js';
import {
  type Expression,
  expressionsIn,
  parseGoTemplate,
  type TemplateNode,
} from '../workloads/process-exporter/template-syntax.js';
import { isMapping, oddSpaceIn } from './config-document.js';
import { ignoredKeys } from './ignored-keys.js';

const SECTION = 'process_names';
const CONDITIONS = ['comm', 'exe', 'cmdline'];
const FIELD_NAMES = [...Object.keys(FIELDS), 'Matches'];
const LONGEST_COMM = 15;

export function isProcessExporterFile({ value }: YamlDocument): boolean {
  return isMapping(value) && Object.hasOwn(value, SECTION);
}

/** A key with nothing after it is null in YAML. */
const isAbsent = (value: unknown): boolean => value === undefined || value === null;

function textOf(value: unknown): string {
  if (typeof value !== 'object' || value === null) return String(value ?? '');
  throw new UsageError(`expected text, not ${quoted(JSON.stringify(value))}; put it in single quotes`);
}

function unknown(kind: string, name: string, known: readonly string[]): UsageError {
  const remedy = didYouMean(name, known) || `; use ${known.join(', ')}`;
  return new UsageError(`the ${kind} ${quoted(name)} is not supported${remedy}`);
}

/** Gives the capture that it reads, if any. */
function checkExpression(expression: Expression): string[] {
  if ('call' in expression) {
    const {
      call,
      operands: [format],
    } = expression;
    if (!FUNCTIONS.has(call)) throw unknown('function', call, [...FUNCTIONS.keys()]);
    const text = call === 'printf' && format && 'literal' in format ? String(format.literal) : '';
    if (text.replace(FORMAT_VERB, '').includes('%')) throw unknown('format', text, ['%s', '%v', '%d']);
  }
  const [field, ...below] = 'fields' in expression ? expression.fields : [];
  if (field === 'Matches') return below;
  if (field !== undefined && (below.length > 0 || !FIELD_NAMES.includes(field)))
    throw unknown('field', [field, ...below].join('.'), FIELD_NAMES);
  return [];
}

function printsProcess(part: TemplateNode): boolean {
  if (typeof part === 'string') return false;
  if ('keyword' in part) return [...(part.keyword === 'if' ? part.yes : []), ...part.no].some(printsProcess);
  return 'fields' in part && part.fields.length === 0;
}

function readRule(
  document: YamlDocument,
  rule: unknown,
  index: number,
  warnings: string[],
): ProcessNamesRule {
  const place = (...key: string[]): Place =>
    document.placeOf([SECTION, index, ...key]).withKey(keyPathOf([SECTION, index, ...key]));
  if (!isMapping(rule) || CONDITIONS.every((key) => isAbsent(rule[key]))) {
    const remedy = oddSpaceIn(JSON.stringify(rule)) || '; give it a list under comm, exe or cmdline';
    throw mistakeAt(place(), `the rule has no condition${remedy}`);
  }
  warnings.push(...ignoredKeys(document, [SECTION, index], rule, ['name', ...CONDITIONS]));
  return withoutMistakes((mistakes) => {
    const read = <T>(key: string, item: unknown, parse: (text: string) => T): T =>
      at(place(key), () => parse(textOf(item)));
    const list = <T>(key: string, parse: (text: string) => T): T[] | undefined =>
      isAbsent(rule[key]) ? undefined : mistakes.map([rule[key]].flat(), (item) => read(key, item, parse));
    const [comm, exe, cmdline = []] = [list('comm', String), list('exe', String), list('cmdline', goPattern)];
    for (const name of comm?.filter((each) => Buffer.byteLength(each) > LONGEST_COMM) ?? []) {
      warnings.push(
        `${place('comm')}: only a kernel thread can be called ${quoted(name)}; write its first ${LONGEST_COMM} bytes`,
      );
    }
    for (const [index, path] of exe?.entries() ?? []) {
      const last = exe?.findLast((other) => goBase(other) === goBase(path)) ?? path;
      if (last === path || !last.includes('/') || exe?.indexOf(path) !== index) continue;
      warnings.push(
        `${place('exe')}: ${quoted(path)} matches here, but process-exporter drops it for ${quoted(last)}, which ends alike; give it a rule of its own`,
      );
    }
    const template = mistakes.attempt(() =>
      read('name', rule.name, (text) => {
        const parts = parseGoTemplate(text || '{{.ExeBase}}');
        const known = cmdline.flatMap(captureNames);
        for (const name of expressionsIn(parts).flatMap(checkExpression)) {
          if (known.includes(name)) continue;
          warnings.push(
            `${place('name')}: no pattern captures ${quoted(name)}; add (?P<${name}>…) to cmdline`,
          );
        }
        if (parts.some(printsProcess))
          warnings.push(
            `${place('name')}: the whole process is printed otherwise than in process-exporter; name a field`,
          );
        return parts;
      }),
    );
    return { template: template ?? [], comm, exe, cmdline };
  });
}

export function readProcessExporterRules(document: YamlDocument, warnings: string[]): ProcessNamesRule[] {
  const rules = isMapping(document.value) ? document.value[SECTION] : undefined;
  if (rules !== null && !Array.isArray(rules))
    throw mistakeAt(document.placeOf([SECTION]), `expected "${SECTION}:" and a list of rules under it`);
  warnings.push(...ignoredKeys(document, [], document.value, [SECTION]));
  if (!rules?.length) warnings.push(`${document.placeOf([SECTION])}: ${SECTION} has no rule`);
  return mapAll(rules ?? [], (rule: unknown, index) => readRule(document, rule, index, warnings));
}

const reads = ({ template }: ProcessNamesRule, field: string): boolean =>
  expressionsIn(template).some((each) => 'fields' in each && each.fields[0] === field);

const alwaysPrints = (part: TemplateNode): boolean =>
  typeof part === 'string' ||
  ('keyword' in part && part.yes.some(alwaysPrints) && part.no.some(alwaysPrints)) ||
  ('fields' in part && (part.fields.length === 1 || part.fields[0] !== 'Matches'));

/** Each way in which a rule can group otherwise than in process-exporter, after the test of whom it concerns. */
const DIFFERENCES: readonly (readonly [(rule: ProcessNamesRule) => boolean, string])[] = [
  [() => true, 'a process is matched again when it changes, as with -recheck; --group.max limits the groups'],
  [
    ({ cmdline }) => cmdline.length > 0,
    `of a command line longer than ${LONGEST_LINEAR} characters, cmdline sees only the first and the last ${LONGEST_LINEAR / 2} of its first 128 KiB`,
  ],
  [
    ({ template }) => !template.some(alwaysPrints),
    'a process whose name comes out empty goes on to the next rule, and not to a group with no name',
  ],
  [
    (rule) => ['Matches', 'ExeFull', 'Cgroups'].some((field) => reads(rule, field)),
    `a name is cut at ${LONGEST_TEMPLATED_NAME} characters`,
  ],
  [
    (rule) => reads(rule, 'Username'),
    'a user who is not in /etc/passwd, such as one from LDAP, goes by number',
  ],
  [
    ({ comm, exe, cmdline }) =>
      !exe && (comm?.some((name) => name.startsWith('kworker/')) ?? cmdline.length === 0),
    "a kworker's name lacks the job at its end",
  ],
];

/** How the imported rules among these can group otherwise than in process-exporter. */
export function differencesOf(rules: readonly GroupRule[]): string[] {
  const imported = rules.filter((rule) => 'template' in rule);
  return DIFFERENCES.flatMap(([concerns, text]) =>
    imported.some(concerns) ? `unlike in process-exporter, ${text}` : [],
  );
}

export function loadProcessExporterRules(path: string, warnings: string[]): ProcessNamesRule[] {
  return readProcessExporterRules(parseYaml(readTextFile(path), path, true), warnings);
}
