// Draws what `tmux capture-pane -e` prints as an SVG. Blocks and rules become shapes, so that no font leaves gaps in them.
import stringWidth from 'string-width';

const [CELL_WIDTH, CELL_HEIGHT, MARGIN] = [8.4, 18, 12];
const [BACKGROUND, FOREGROUND] = ['#16181d', '#d8dce3'];
const BASIC_COLOURS = [
  '#16181d',
  '#e06c75',
  '#7ec16e',
  '#e5c07b',
  '#3d6fc4',
  '#c678dd',
  '#56b6c2',
  '#d8dce3',
];
const BLOCKS = '▁▂▃▄▅▆▇█';
const ATTRIBUTES = { 1: 'bold', 2: 'faint', 4: 'underline', 7: 'reverse' };

/** @typedef {Record<string, string | undefined>} Pen */

/** @param {number} index One of xterm's 256. */
function colourAt(index) {
  if (index < 16) return BASIC_COLOURS[index % 8];
  const cube = [36, 6, 1]
    .map((step) => Math.floor((index - 16) / step) % 6)
    .map((level) => level && 55 + level * 40);
  const parts = index < 232 ? cube : Array(3).fill(8 + (index - 232) * 10);
  return `#${parts.map((part) => part.toString(16).padStart(2, '0')).join('')}`;
}

/**
 * @param {Pen} before
 * @param {string} parameters Those of one SGR sequence.
 */
function penAfter(before, parameters) {
  let pen = { ...before };
  const codes = parameters.split(';').map(Number);
  for (let code = codes.shift(); code !== undefined; code = codes.shift()) {
    const layer = code < 40 ? 'foreground' : 'background';
    if (code === 0) pen = {};
    else if (code in ATTRIBUTES) pen[ATTRIBUTES[/** @type {1} */ (code)]] = 'on';
    else if (code % 10 === 8) pen[layer] = colourAt(codes.splice(0, 2)[1] ?? 0);
    else if (code >= 30) pen[layer] = code % 10 === 9 ? undefined : colourAt(code % 10);
  }
  return pen;
}

/** @param {string} text */
const escaped = (text) =>
  text.replace(/[&<> ]/g, (character) => `&#${character === ' ' ? 160 : character.charCodeAt(0)};`);

/** @type {(x: number, y: number, width: number, height: number, paint: string) => string} */
const rectangle = (x, y, width, height, paint) =>
  `<rect x="${+x.toFixed(1)}" y="${y}" width="${+width.toFixed(1)}" height="${height}" ${paint}/>`;

/** @type {(text: string, pen: Pen, column: number, line: number) => string} */
function shapesOf(text, pen, column, line) {
  const [x, y, width] = [
    MARGIN + column * CELL_WIDTH,
    MARGIN + line * CELL_HEIGHT,
    stringWidth(text) * CELL_WIDTH,
  ];
  const colours = [pen.foreground ?? FOREGROUND, pen.background ?? BACKGROUND];
  const [ink, paper] = pen.reverse ? colours.reverse() : colours;
  const paint = `fill="${ink}"${pen.faint ? ' opacity=".55"' : ''}`;
  const behind = paper === BACKGROUND ? '' : rectangle(x, y, width, CELL_HEIGHT, `fill="${paper}"`);
  const underline = pen.underline ? rectangle(x, y + CELL_HEIGHT - 2, width, 1, paint) : '';
  const height = ((BLOCKS.indexOf(text.charAt(0)) + 1) / 8) * CELL_HEIGHT;
  if (height > 0) return behind + rectangle(x, y + CELL_HEIGHT - height, width, height, paint);
  if (text.startsWith('─')) return behind + rectangle(x, y + CELL_HEIGHT / 2, width, 1, paint);
  if (text.trim() === '') return behind + underline;
  const weight = pen.bold ? ' font-weight="bold"' : '';
  return `${behind}${underline}<text x="${+x.toFixed(1)}" y="${y + 14}" textLength="${+width.toFixed(1)}" ${paint}${weight}>${escaped(text)}</text>`;
}

/**
 * @param {string} capture
 * @param {{ columns: number, title: string }} options
 */
export function terminalSvg(capture, { columns, title }) {
  const lines = capture.replace(/\n$/, '').replaceAll('\x1b[', '\0').split('\n');
  /** @type {Pen} */
  let pen = {};
  const drawn = lines.map((text, line) => {
    let [shapes, column] = ['', 0];
    for (const [part, parameters] of text.matchAll(/\0([\d;]*)m|([▁-█─])\2*| {2,}|(?:(?! {2})[^\0▁-█─])+/g)) {
      if (parameters !== undefined) pen = penAfter(pen, parameters);
      else {
        shapes += shapesOf(part, pen, column, line);
        column += stringWidth(part);
      }
    }
    return shapes;
  });
  const [width, height] = [
    Math.ceil(columns * CELL_WIDTH) + 2 * MARGIN,
    lines.length * CELL_HEIGHT + 2 * MARGIN,
  ];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="14" shape-rendering="crispEdges">`,
    `<title>${escaped(title)}</title>`,
    `<rect width="${width}" height="${height}" rx="6" fill="${BACKGROUND}"/>`,
    ...drawn,
    '</svg>\n',
  ].join('\n');
}
