// cAdvisor's --perf_events_config: { core, uncore }, each with `events` to count and `custom_events` that define some.

import { z } from 'zod';
import { pfmEvent } from '../engine/libpfm.js';
import type { EventCatalog } from '../events/catalog.js';
import { absentEventOf } from '../events/encodings.js';
import { AbsentEventError } from '../events/errors.js';
import type { EventAttributes, EventGroup, PerfEvent } from '../events/event.js';
import { withAttributes } from '../events/modes.js';
import { at } from '../support/setting.js';
import { readTextFile } from '../support/text-file.js';
import { parseYaml, validateYaml } from '../support/yaml-document.js';

type Configs = Pick<EventAttributes, 'config' | 'config1' | 'config2'>;

/** As Go reads a number: a leading 0 makes it octal. */
const word = z
  .string()
  .regex(/^(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i, 'write a number, such as "0x5300c0"')
  .transform((text) => BigInt(text.replace(/^0(?=\d)/, '0o')))
  .refine((value) => value < 2n ** 64n, 'it does not fit in 64 bits');

const customEvent = z.object({
  name: z.string().trim(),
  type: z.uint32().optional(),
  config: z.array(word).min(1).max(3),
});

const section = z
  .object({
    events: z.array(z.union([z.string().trim(), z.array(z.string().trim()).min(1)])).nullish(),
    custom_events: z.array(customEvent).nullish(),
  })
  .nullish();

const fileSchema = z.strictObject({ core: section, uncore: section });

type CustomEvent = z.output<typeof customEvent>;

function onPmus(pmus: string, { config, config1, config2 }: Configs, catalog: EventCatalog): PerfEvent {
  return catalog.event(`${pmus}/config=${config},config1=${config1},config2=${config2}/`);
}

/** `spelling` is `name` or `pmu/name`, where the name is a custom event's, perf's or libpfm4's. */
function eventNamed(spelling: string, custom: readonly CustomEvent[], catalog: EventCatalog): PerfEvent {
  const [, pmus, name = spelling] = /^([\w-]+)\/([^/]+)$/.exec(spelling) ?? [];
  const defined = custom.find((each) => each.name === spelling) ?? custom.find((each) => each.name === name);
  if (defined) {
    const [config = 0n, config1 = 0n, config2 = 0n] = defined.config;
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

/** An event that this host lacks has no encodings, so that one file can serve a fleet. */
export function loadCadvisorEvents(path: string, catalog: EventCatalog): EventGroup[] {
  const { core, uncore } = validateYaml(parseYaml(readTextFile(path), path), fileSchema);
  return [core, uncore].flatMap((part) => {
    const eventOf = (spelling: string): PerfEvent => {
      try {
        return eventNamed(spelling, part?.custom_events ?? [], catalog);
      } catch (error) {
        if (error instanceof AbsentEventError) return absentEventOf(spelling, error.message);
        throw error;
      }
    };
    return (part?.events ?? []).map((item) => ({
      events: at(path, () => [item].flat().map(eventOf)),
      braced: Array.isArray(item),
      weak: false,
    }));
  });
}
