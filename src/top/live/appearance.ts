// What the terminal can show, and the styles for each kind of terminal.

export interface Appearance {
  readonly colours: 0 | 16 | 256;
  /** If false, only ASCII is sent. */
  readonly unicode: boolean;
}

/** The SGR parameters of each style: with 256 colours, with 16, and with none. */
const STYLES = {
  title: ['1', '1', '1'],
  faint: ['38;5;245', '2', '2'],
  rule: ['38;5;240', '2', '2'],
  key: ['1;38;5;39', '1;36', '1'],
  tab: ['1;38;5;231;48;5;25', '30;46', '1;7'],
  header: ['1;38;5;253;48;5;237', '7', '1;4'],
  sorted: ['1;38;5;231;48;5;25', '30;46', '1;4'],
  selected: ['1;38;5;231;48;5;24', '1;37;44', '7'],
  found: ['38;5;16;48;5;220', '30;43', '1;4'],
  notice: ['38;5;178', '33', '1'],
  notable: ['1;38;5;214', '1;33', '1'],
  watched: ['1;32', '1;32', '1;4'],
  dead: ['31', '31', '2'],
  shade0: ['38;5;25', '36', ''],
  shade1: ['38;5;32', '36', ''],
  shade2: ['38;5;38', '36', ''],
  shade3: ['38;5;44', '36', ''],
  level0: ['38;5;35', '32', ''],
  level1: ['38;5;71', '32', ''],
  level2: ['38;5;107', '32', ''],
  level3: ['38;5;142', '32', ''],
  level4: ['38;5;178', '33', ''],
  level5: ['38;5;214', '33', ''],
  level6: ['38;5;208', '33', ''],
  level7: ['38;5;203', '31', ''],
} as const;

export type Style = keyof typeof STYLES;

/** Every character beyond ASCII that top draws with, and what stands in for it. Each is one cell wide. */
export const ASCII_FOR: ReadonlyMap<string, string> = new Map(
  [...'▁▂▃▄▅▆▇█■─·…‹›'].map((glyph, at) => [glyph, '_-=+*###|-.~<>'.charAt(at)]),
);

export function sgrOf(style: Style, { colours }: Appearance): string {
  return STYLES[style][colours === 256 ? 0 : colours === 16 ? 1 : 2];
}

/** With no locale at all, as in most containers, the terminal is taken to know UTF-8. */
export function appearanceOf(environment: NodeJS.ProcessEnv): Appearance {
  const { NO_COLOR, TERM = '', COLORTERM, LC_ALL, LC_CTYPE, LANG } = environment;
  const locale = LC_ALL || LC_CTYPE || LANG;
  const hasMany = Boolean(COLORTERM) || /256color|direct|kitty|alacritty|ghostty|foot/.test(TERM);
  return {
    colours: NO_COLOR || /^vt\d/.test(TERM) ? 0 : hasMany ? 256 : 16,
    // The fonts of the Linux console lack the eighths of a block.
    unicode: (!locale || /utf-?8/i.test(locale)) && !/^(linux|vt\d)/.test(TERM),
  };
}
