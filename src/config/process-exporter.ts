// process-exporter's --config.path: a list of rules under `process_names`.
import { UsageError } from '../support/errors.js';
import { mapAll, withoutMistakes } from '../support/mistakes.js';
import { captureNames, goPattern } from '../support/pattern.js';
import { quoted } from '../support/printable.js';
import { at } from '../support/setting.js';
import { didYouMean } from '../support/suggest.js';
import { readTextFile } from '../support/text-file.js';
import { parseYaml, type YamlDocument } from '../support/yaml-document.js';
import { keyPathOf } from '../support/yaml-issues.js';
import { FIELDS, type ProcessNamesRule } from '../workloads/process-exporter/rule.js';
import { FORMAT_VERB, FUNCTIONS } from '../workloads/process-exporter/template.js';
import {
  type Expression,
  expressionsIn,
  parseGoTemplate,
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

function readRule(
  document: YamlDocument,
  rule: unknown,
  index: number,
  warnings: string[],
): ProcessNamesRule {
  const place = (...key: string[]): string =>
    `${document.placeOf([SECTION, index, ...key])}: ${keyPathOf([SECTION, index, ...key])}`;
  if (!isMapping(rule) || CONDITIONS.every((key) => isAbsent(rule[key]))) {
    const remedy = oddSpaceIn(JSON.stringify(rule)) || '; give it a list under comm, exe or cmdline';
    throw new UsageError(`${place()}: the rule has no condition${remedy}`);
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
        return parts;
      }),
    );
    return { template: template ?? [], comm, exe, cmdline };
  });
}

export function readProcessExporterRules(document: YamlDocument, warnings: string[]): ProcessNamesRule[] {
  const rules = isMapping(document.value) ? document.value[SECTION] : undefined;
  if (rules !== null && !Array.isArray(rules))
    throw new UsageError(
      `${document.placeOf([SECTION])}: expected "${SECTION}:" and a list of rules under it`,
    );
  warnings.push(...ignoredKeys(document, [], document.value, [SECTION]));
  if (!rules?.length) warnings.push(`${document.placeOf([SECTION])}: ${SECTION} has no rule`);
  return mapAll(rules ?? [], (rule: unknown, index) => readRule(document, rule, index, warnings));
}

export function loadProcessExporterRules(path: string, warnings: string[]): ProcessNamesRule[] {
  return readProcessExporterRules(parseYaml(readTextFile(path), path), warnings);
}
