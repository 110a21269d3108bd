// cAdvisor's --perf_events_config: { core, uncore }, each with `events` to count and `custom_events` that define some.

import { z } from 'zod';
import { pfmEvent } from '../engine/kernel/libpfm.js';
import type { EventCatalog } from '../events/catalog.js';
import { absentEventOf } from '../events/encodings.js';
import { AbsentEventError } from '../events/errors.js';
import type { EventAttributes, EventGroup, PerfEvent } from '../events/event.js';
import { withAttributes } from '../events/modes.js';
import { UsageError } from '../support/errors.js';
import { mapAll } from '../support/mistakes.js';
import { quoted } from '../support/printable.js';
import { at } from '../support/setting.js';
import { readTextFile } from '../support/text-file.js';
import { parseYaml, validateYaml } from '../support/yaml-document.js';
import { isMapping } from './config-document.js';
import { ignoredKeys } from './ignored-keys.js';

type Configs = Pick<EventAttributes, 'config' | 'config1' | 'config2'>;

/** As Go reads a number: a leading 0 makes it octal, and _ may part its digits. */
const word = z
  .string()
  .regex(
    /^(0x(_?[\da-f])+|0b(_?[01])+|0o(_?[0-7])+|0(_?[0-7])*|[1-9](_?\d)*)$/i,
    'write a number, such as "0x5300c0"',
  )
  .transform((text) => BigInt(text.replaceAll('_', '').replace(/^0(?=\d)/, '0o')))
  .refine((value) => value < 2n ** 64n, 'it does not fit in 64 bits');

const customEvent = z.looseObject({
  name: z.string().trim().nullish(),
  type: z.uint32().nullish(),
  config: z.array(word).nullish(),
});

const section = z.looseObject({
  events: z.array(z.union([z.string().trim(), z.array(z.string().trim())])).nullish(),
  custom_events: z.array(customEvent).nullish(),
});

const fileSchema = z.looseObject({ core: section.nullish(), uncore: section.nullish() });

type CustomEvent = z.output<typeof customEvent>;

function onPmus(pmus: string, { config, config1, config2 }: Configs, catalog: EventCatalog): PerfEvent {
  return catalog.event(`${pmus}/config=${config},config1=${config1},config2=${config2}/`);
}

/** `spelling` is `name` or `pmu/name`, where the name is a custom event's, perf's or libpfm4's. */
function eventNamed(spelling: string, custom: readonly CustomEvent[], catalog: EventCatalog): PerfEvent {
  const [, pmus, name = spelling] = /^([\w-]+)\/([^/]+)$/.exec(spelling) ?? [];
  const defined = custom.find((each) => each.name === spelling) ?? custom.find((each) => each.name === name);
  if (defined) {
    const [config, config1 = 0n, config2 = 0n] = defined.config ?? [];
    if (config === undefined)
      throw new UsageError(`the custom event ${quoted(spelling)} has no config; add one`);
    const event = pmus
      ? onPmus(pmus, { config, config1, config2 }, catalog)
      : withAttributes(catalog.fromTypeAndConfig(defined.type ?? 0, config), { config1, config2 });
    return { ...event, name: spelling, label: spelling };
  }
  const inPerfSyntax = pmus ? `${spelling}/` : spelling;
  if (/^[\w.-]+$/.test(name) && catalog.has(inPerfSyntax)) return catalog.event(inPerfSyntax);
  const event = pfmEvent(name, catalog);
  const attributes = event.encodings[0]?.attributes;
  return pmus && attributes ? { ...onPmus(pmus, attributes, catalog), name: spelling } : event;
}

function eventOrAbsent(spelling: string, custom: readonly CustomEvent[], catalog: EventCatalog): PerfEvent {
  try {
    return eventNamed(spelling, custom, catalog);
  } catch (error) {
    if (error instanceof AbsentEventError) return absentEventOf(spelling, error);
    throw error;
  }
}

/** Go matches JSON's keys in any case. */
function withLowerCaseKeys(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withLowerCaseKeys);
  if (!isMapping(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key.toLowerCase(), withLowerCaseKeys(item)]),
  );
}

/** An event that this host lacks has no encodings, so that one file can serve a fleet. */
export function loadCadvisorEvents(path: string, catalog: EventCatalog, warnings: string[]): EventGroup[] {
  const document = parseYaml(readTextFile(path), path);
  const file = validateYaml({ ...document, value: withLowerCaseKeys(document.value) }, fileSchema);
  const findIgnored = (place: PropertyKey[], mapping: unknown, { shape }: z.ZodObject): number =>
    warnings.push(...ignoredKeys(document, place, mapping, Object.keys(shape)));
  findIgnored([], file, fileSchema);
  const items = (['core', 'uncore'] as const).flatMap((key) => {
    const custom = file[key]?.custom_events ?? [];
    findIgnored([key], file[key], section);
    for (const [index, event] of custom.entries())
      findIgnored([key, 'custom_events', index], event, customEvent);
    return (file[key]?.events ?? []).map((item, index) => ({ item, custom, place: [key, 'events', index] }));
  });
  return mapAll(items, ({ item, custom, place }) => ({
    events: at(document.placeOf(place), () =>
      [item].flat().map((name) => eventOrAbsent(name, custom, catalog)),
    ),
    braced: Array.isArray(item),
    weak: false,
  })).filter(({ events }) => events.length > 0);
}
