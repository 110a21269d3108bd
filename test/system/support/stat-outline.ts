// What two outputs of the same command line must share, though their counts differ.

const RATE = /[KMG]?\/sec */g;
const NUMBER = /(?<=^| ) *\d+(?:\.(\d+))?(?=[ %]|$)/g;

const kindOf = (field: string) =>
  field.replace(/^ *\d+(?:\.(\d+))?(%?)$/, (_, decimals = '', sign) => `<number.${decimals.length}>${sign}`);

/** Each number keeps the column that it ends in, and its decimals. */
function humanOutline(line: string) {
  if (/\+- .* seconds time elapsed|^ +[\d.]+ \([-+][\d.]+\) #+$|^ +# [A-Z]/.test(line)) {
    // The decimals, and with them the columns, follow the deviation.
    return line
      .replace(/[-+]?\d[\d.]*/g, 'N')
      .replace(/#+/, '#')
      .replace(/ +/g, ' ')
      .replace('+-N', '+- N');
  }
  return line
    .replace(/ {2}\( \+-.*?% \)/, '')
    .replace(/(?<=# ) *(\d+\.\d+)/, (_, number) => number.slice(-8).padStart(8))
    .replace(NUMBER, (all, decimals = '') => `N.${decimals.length}`.padStart(all.length))
    .replace(RATE, '/sec')
    .trimEnd();
}

function jsonOutline(line: string) {
  // perf 6.1 has only `aggregate-number`.
  const { counters: _, ...common } = JSON.parse(line);
  const members = Object.entries(common).map(([key, value]) => {
    if (key === 'aggregate-number' || key === 'cpu') return `${key}=${JSON.stringify(value)}`;
    return `${key}=${typeof value === 'string' ? `"${kindOf(value)}"` : typeof value}`;
  });
  return members.join(' ').replace(RATE, '/sec');
}

/** The lines, the fields in their order, and the type of each. */
export function outlineOf(output: string) {
  return output.split('\n').map((line) => {
    if (line.startsWith('# started on')) return line.replace(/\d/g, '0');
    if (line.startsWith('{')) return jsonOutline(line);
    if (!/[;\t]/.test(line)) return humanOutline(line);
    const fields = line.split(/[;\t]/);
    // The number after a set of CPUs is how many there are.
    const outlines = fields.map((field, at) =>
      /^(S\d|N\d)/.test(fields[at - 1] ?? '') && field.length < 3 ? field : kindOf(field),
    );
    return outlines.join(';').replace(RATE, '/sec');
  });
}

/** The counts of an event, in any format. */
export function countsOf(output: string, event: string) {
  const count = new RegExp(`(\\d+)(?:\\.0+)?(?: +|;;|", "unit" : "", "event" : ")${event}(?![-\\w:])`, 'g');
  return Array.from(output.matchAll(count), ([, digits]) => Number(digits));
}
