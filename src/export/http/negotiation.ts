import type { Format } from '../prometheus/formats.js';

interface MediaRange {
  readonly name: string;
  readonly parameter: (key: string) => string | undefined;
  readonly quality: number;
}

function mediaRangeOf(item: string): MediaRange {
  const [name = '', ...parameters] = item.toLowerCase().replace(/[\s"]/g, '').split(';');
  const parameter = (key: string): string | undefined =>
    parameters.find((text) => text.startsWith(`${key}=`))?.slice(key.length + 1);
  return { name, parameter, quality: Number(parameter('q') ?? 1) || 0 };
}

function formatOf({ name, parameter }: MediaRange): Format | undefined {
  if (name === 'application/vnd.google.protobuf') {
    const isOurs =
      parameter('proto') === 'io.prometheus.client.metricfamily' && parameter('encoding') === 'delimited';
    return isOurs ? 'protobuf' : undefined;
  }
  const version = parameter('version') ?? '1.0.0';
  if (name === 'application/openmetrics-text' && ['1.0.0', '0.0.1'].includes(version)) return 'openmetrics';
  return ['text/plain', 'text/*', '*/*'].includes(name) ? 'text' : undefined;
}

/** The format that an Accept header likes best; the text format if it likes none. */
export function chooseFormat(accept = ''): Format {
  const ranges = accept.split(',').map(mediaRangeOf);
  const liked = ranges.filter(({ quality }) => quality > 0).sort((a, b) => b.quality - a.quality);
  return liked.map(formatOf).find((format) => format !== undefined) ?? 'text';
}

export function acceptsGzip(acceptEncoding = ''): boolean {
  const ranges = acceptEncoding.split(',').map(mediaRangeOf);
  const range = ranges.find(({ name }) => name === 'gzip') ?? ranges.find(({ name }) => name === '*');
  return range !== undefined && range.quality > 0;
}
