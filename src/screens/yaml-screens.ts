import { z } from 'zod';
import type { CpuIdentity } from '../host/cpu-identity.js';
import { UsageError } from '../support/errors.js';
import type { YamlDocument } from '../support/yaml-document.js';
import { resolveScreen } from './resolve.js';
import type { Locate, Screen, ScreenDefinition } from './screen.js';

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

/** The list under `screens:`, in a screens file or in the main config. */
export const screensSchema = z.array(
  z.strictObject({
    name: text,
    desc: description,
    counters: z.array(counterSchema).default([]),
    columns: z.array(columnSchema).default([]),
  }),
);

/** `path` is where the list is in the document. Any mistake is a UsageError. */
export function screensFromYaml(
  list: z.output<typeof screensSchema>,
  document: YamlDocument,
  cpu: CpuIdentity,
  path: readonly PropertyKey[] = ['screens'],
): { screens: Screen[]; notes: string[] } {
  function located<Item>(item: Item, ...steps: PropertyKey[]): Item & { locate: Locate } {
    return { ...item, locate: (field = '') => document.placeOf([...path, ...steps, field]) };
  }

  const definitions: ScreenDefinition[] = list.map((screen, at) => ({
    ...located(screen, at),
    counters: screen.counters.map((counter, index) => located(counter, at, 'counters', index)),
    columns: screen.columns.map((column, index) => located(column, at, 'columns', index)),
  }));
  const resolved = definitions.map((definition) => resolveScreen(definition, cpu));
  const [mistake] = resolved.flatMap(({ mistakes }) => mistakes);
  if (mistake !== undefined) throw new UsageError(`${mistake.location}: ${mistake.item}: ${mistake.cause}`);
  return { screens: resolved.map(({ screen }) => screen), notes: resolved.flatMap(({ notes }) => notes) };
}
