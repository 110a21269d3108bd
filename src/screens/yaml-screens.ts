import { z } from 'zod';
import type { CpuIdentity } from '../host/cpu-identity.js';
import { mistakeAt } from '../support/errors.js';
import type { Mistakes } from '../support/mistakes.js';
import { validateYaml, type YamlDocument } from '../support/yaml-document.js';
import { keyPathOf } from '../support/yaml-issues.js';
import { sectionOf } from '../support/yaml-section.js';
import { resolveScreen } from './resolve.js';
import type { DefinedScreens, Locate, ScreenDefinition } from './screen.js';

const DEFAULT_FORMAT = '%8.2f';

/** YAML reads `0x1c2` and `2024` as numbers, and rounds the large ones. */
const text = z
  .union([
    z.string(),
    z
      .number()
      .refine(
        (value) => Math.abs(value) <= Number.MAX_SAFE_INTEGER,
        'quote a number this large, or it is rounded',
      ),
  ])
  .transform(String);

const description = text.nullish().transform((value) => value ?? undefined);

export const listSchema = z.array(z.unknown());

const counterSchema = z.strictObject({
  alias: z.string(),
  event: z.string().optional(),
  type: text.optional(),
  config: text.optional(),
  arch: z.string().optional(),
  model: z
    .union([z.string(), z.array(z.string())])
    .transform((models) => [models].flat().join(';'))
    .optional(),
});

const columnSchema = z.strictObject({
  header: text,
  expr: text,
  format: z.string().default(DEFAULT_FORMAT),
  desc: description,
  metric: z.string().optional(),
});

/** Counters and columns are validated one by one, so that a mistake in one hides none in another. */
const screenSchema = z.strictObject({
  name: text,
  desc: description,
  counters: listSchema.default([]),
  columns: listSchema.default([]),
});

function locatedIn<Item>(section: YamlDocument, schema: z.ZodType<Item>): Item & { locate: Locate } {
  const locate: Locate = (field = '') => section.placeOf([field]).withKey(keyPathOf(section.root));
  return { ...validateYaml(section, schema), locate };
}

function itemsOf(parent: YamlDocument, path: readonly string[], list: unknown): YamlDocument[] {
  const items: unknown[] = Array.isArray(list) ? list : [];
  return items.map((value, index) => sectionOf(parent, { path: [...path, index], value }));
}

function definitionOf(section: YamlDocument, mistakes: Mistakes): ScreenDefinition {
  const screen = mistakes.attempt(() => locatedIn(section, screenSchema));
  const fields: Record<string, unknown> = Object(section.value);
  const read = <Item>(key: string, schema: z.ZodType<Item>): (Item & { locate: Locate })[] =>
    mistakes.map(itemsOf(section, [key], fields[key]), (item) => locatedIn(item, schema));
  const counters = read('counters', counterSchema);
  const columns = read('columns', columnSchema);
  // Columns would be blamed for the names of counters that could not be read.
  const hasAllCounters = counters.length === screen?.counters.length;
  return { name: String(fields.name), ...screen, counters, columns: hasAllCounters ? columns : [] };
}

/**
 * `list` is the part of a screens file or a config that holds the screens.
 * What is wrong goes to `mistakes` and is left out, so that the events of the rest can be checked.
 */
export function screensFromYaml(list: YamlDocument, cpu: CpuIdentity, mistakes: Mistakes): DefinedScreens {
  const resolved = mistakes.map(itemsOf(list, [], validateYaml(list, listSchema)), (section) =>
    resolveScreen(definitionOf(section, mistakes), cpu),
  );
  for (const { location, item, cause, isConsequence } of resolved.flatMap((each) => each.mistakes)) {
    if (!isConsequence) mistakes.add(mistakeAt(location, `${item}: ${cause}`));
  }
  const notes = resolved.flatMap((each) => each.notes);
  return { screens: resolved.map(({ screen }) => screen), notes, warnings: [] };
}
