import type { Attributes } from '@opentelemetry/api';
import { type Resource, resourceFromAttributes } from '@opentelemetry/resources';
import { memoized, perObject } from '../../support/memo.js';
import type { Labels } from '../../workloads/labels.js';
import { attributesOf } from './names.js';
import type { OtlpSettings } from './settings.js';

/** A series' labels as OTLP carries them. */
export interface SeriesAttributes {
  readonly resource: Resource;
  readonly attributes: Attributes;
}

export type AttributeSettings = Pick<OtlpSettings, 'attributeNames' | 'podAttributes' | 'resource'>;

/** The labels that say which pod, or which container of a pod, a series is about. */
const POD_LABELS = ['namespace', 'pod', 'pod_uid', 'container', 'container_id'];

function without<Value>(record: Readonly<Record<string, Value>>, keys: string[]): Record<string, Value> {
  return Object.fromEntries(Object.entries(record).filter(([key]) => !keys.includes(key)));
}

/** Names a series' labels, and divides them between its points and their resource. Equal resources are one object. */
export function attributeMapper(settings: AttributeSettings): (labels: Labels) => SeriesAttributes {
  const named = (labels: Labels): Attributes =>
    settings.attributeNames === 'prometheus' ? labels : attributesOf(labels);
  const own = resourceFromAttributes(settings.resource);
  const podKeys = Object.keys(named(Object.fromEntries(POD_LABELS.map((label) => [label, '']))));
  // OTEL_RESOURCE_ATTRIBUTES may name the exporter's own pod and container, which another pod must not inherit.
  const shared = without(settings.resource, podKeys);
  const podResource = memoized((identity) => resourceFromAttributes({ ...shared, ...JSON.parse(identity) }));
  return perObject((labels: Labels): SeriesAttributes => {
    const attributes = named(labels);
    if (settings.podAttributes === 'point' || !('pod_uid' in labels)) return { resource: own, attributes };
    return {
      resource: podResource(JSON.stringify(attributes, podKeys)),
      attributes: without(attributes, podKeys),
    };
  });
}
