// The part of Go's text/template that can make a name: everything but variables, loops and nested templates.
import { UsageError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';

export type Expression =
  | { readonly literal: string | number | boolean }
  /** `.A.B` starts from the dot, and `$.A.B` from the process. */
  | { readonly fields: readonly string[]; readonly fromRoot: boolean }
  | { readonly call: string; readonly operands: readonly Expression[] };

export type TemplateNode =
  | string
  | Expression
  | {
      readonly keyword: string;
      readonly test: Expression;
      readonly yes: TemplateNode[];
      readonly no: TemplateNode[];
    };

const STRING = /"(?:\\.|[^"\\])*"|`[^`]*`/;
const ACTION = new RegExp(`\\{\\{(-\\s)?(/\\*.*?\\*/|(?:${STRING.source}|[^"\`])*?)(\\s-)?\\}\\}`, 'gs');
const TOKEN = new RegExp(`${STRING.source}|[()|]|[^\\s()|]+`, 'gs');
const OTHER_KEYWORD = /^(?:range|define|block|template)$/;
const MAX_TOKENS = 1000;

/** Text, and the tokens of each action. */
type Piece = string | string[];

function piecesOf(template: string): Piece[] {
  const pieces: Piece[] = [];
  let rest = template;
  for (let start = rest.indexOf('{{'); start >= 0; start = rest.indexOf('{{')) {
    const [match] = rest.matchAll(ACTION);
    if (match?.index !== start) throw new UsageError('a {{ or a quote in it is not closed');
    const [whole, trimsBefore, action = '', trimsAfter] = match;
    const [before, after] = [rest.slice(0, start), rest.slice(start + whole.length)];
    pieces.push(trimsBefore ? before.trimEnd() : before);
    if (!action.startsWith('/*')) pieces.push([...(action.match(TOKEN) ?? [])]);
    rest = trimsAfter ? after.trimStart() : after;
  }
  return [...pieces, rest];
}

function stringOf(token: string): string {
  try {
    return token.startsWith('`') ? token.slice(1, -1) : String(JSON.parse(token));
  } catch {
    throw new UsageError(`${quoted(token)} has an escape that is not supported; put the text in backquotes`);
  }
}

function operandOf(tokens: string[]): Expression {
  const token = tokens.shift() ?? '';
  if (token === '(') {
    const inner = pipelineOf(tokens);
    if (tokens.shift() !== ')') throw new UsageError('a ( is not closed');
    return inner;
  }
  if (/^["`]/.test(token)) return { literal: stringOf(token) };
  if (/^\d+$/.test(token)) return { literal: Number.parseInt(token, token.startsWith('0') ? 8 : 10) };
  if (token === 'true' || token === 'false') return { literal: token === 'true' };
  if (/^(\$|\.|\$?(\.\w+)+)$/.test(token))
    return { fields: token.split('.').slice(1).filter(Boolean), fromRoot: token.startsWith('$') };
  if (/^\w+$/.test(token) && !OTHER_KEYWORD.test(token)) return { call: token, operands: [] };
  throw new UsageError(token ? `${quoted(token)} is not supported here` : 'a value is missing');
}

/** What a command gives becomes the last operand of the next. */
function pipelineOf(tokens: string[], piped: Expression[] = []): Expression {
  const first = operandOf(tokens);
  const operands: Expression[] = [];
  while (!['|', ')', undefined].includes(tokens[0])) operands.push(operandOf(tokens));
  operands.push(...piped);
  if (operands.length > 0 && !('call' in first)) throw new UsageError('only a function takes operands');
  const command = 'call' in first && operands.length > 0 ? { ...first, operands } : first;
  if (tokens[0] !== '|') return command;
  tokens.shift();
  return pipelineOf(tokens, [command]);
}

function expressionOf(tokens: string[]): Expression {
  const expression = pipelineOf(tokens);
  if (tokens.length > 0) throw new UsageError('a ) has no (');
  return expression;
}

/** Takes the pieces up to and with the `{{end}}`. */
function branchOf([keyword = '', ...condition]: string[], pieces: Piece[]): TemplateNode {
  const branch = { keyword, test: expressionOf(condition), yes: partsOf(pieces) };
  const [word, ...more] = pieces.shift() ?? [];
  if (word === 'end') return { ...branch, no: [] };
  if (more[0] === 'if' || more[0] === 'with') return { ...branch, no: [branchOf(more, pieces)] };
  const no = partsOf(pieces);
  if (pieces.shift()?.[0] !== 'end') throw new UsageError(`{{${keyword}}} has no {{end}}`);
  return { ...branch, no };
}

/** Takes the pieces before the next `{{else}}` or `{{end}}`. */
function partsOf(pieces: Piece[]): TemplateNode[] {
  const parts: TemplateNode[] = [];
  for (let piece = pieces[0]; piece !== undefined; piece = pieces[0]) {
    if (typeof piece !== 'string' && (piece[0] === 'else' || piece[0] === 'end')) break;
    pieces.shift();
    if (typeof piece === 'string') parts.push(piece);
    else parts.push(piece[0] === 'if' || piece[0] === 'with' ? branchOf(piece, pieces) : expressionOf(piece));
  }
  return parts.filter((part) => part !== '');
}

export function parseGoTemplate(template: string): TemplateNode[] {
  const pieces = piecesOf(template);
  // The parser recurses, and no name is this long.
  if (pieces.flat().length > MAX_TOKENS) throw new UsageError(`it is longer than ${MAX_TOKENS} words`);
  const parts = partsOf(pieces);
  if (pieces.length > 0) throw new UsageError(`{{${pieces[0]?.[0]}}} has no {{if}}`);
  return parts;
}

/** Every expression in a template, with those inside others. */
export function expressionsIn(parts: readonly TemplateNode[]): Expression[] {
  return parts.flatMap((part) => {
    if (typeof part === 'string') return [];
    if ('keyword' in part) return expressionsIn([part.test, ...part.yes, ...part.no]);
    return [part, ...('call' in part ? expressionsIn(part.operands) : [])];
  });
}
