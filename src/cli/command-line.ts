import { Command, Option } from 'commander';
import { UsageError } from '../support/errors.js';
import { packageVersion } from '../support/package.js';
import { quoted } from '../support/printable.js';
import { type Given, type GivenByKey, givenByFlag, type Settings } from '../support/setting.js';
import { didYouMean } from '../support/suggest.js';

export interface Syntax {
  /** As the usage line shows it: `list`, `[serve]`. */
  readonly command: string;
  readonly description: string;
  readonly settings: Settings;
  /** The help of each flag that takes no value, by its name. */
  readonly switches?: Readonly<Record<string, string>>;
  /** As the usage line shows them; without this the command takes none. */
  readonly operands?: string;
  readonly epilogue?: string;
}

export interface CommandLine {
  readonly flags: GivenByKey;
  readonly switches: ReadonlySet<string>;
  readonly operands: readonly string[];
}

function unknownFlag(argument: string, { settings, switches = {} }: Syntax): UsageError {
  const [flag = ''] = argument.split('=', 1);
  const names = [...Object.keys(settings), ...Object.keys(switches), 'help', 'version'];
  const known = names.map((name) => `--${name}`);
  return new UsageError(
    `unknown flag ${quoted(flag)}${didYouMean(flag, known) || '; --help lists the flags'}`,
  );
}

function programFor({ command, description, operands, epilogue = '' }: Syntax): Command {
  return new Command('hwc-exporter')
    .usage([command, '[flags]', operands].join(' ').trim())
    .description(description)
    .addHelpText('after', epilogue)
    .configureHelp({ optionDescription: ({ description }) => description })
    .configureOutput({ outputError: () => {} })
    .exitOverride(({ exitCode, message }) => {
      if (exitCode !== 0) throw new UsageError(message.replace(/^error: /, ''));
    });
}

/** Leaves the values to be parsed with the config file's. `--help` and `--version` print and exit. */
export function parseCommandLine(syntax: Syntax, args: readonly string[]): CommandLine {
  const flags = new Map<string, Given[]>();
  const switches = new Set<string>();
  const program = programFor(syntax);
  for (const [key, setting] of Object.entries(syntax.settings)) {
    const help = `${setting.help} (${setting.repeats ? 'repeats; ' : ''}default: ${setting.default})`;
    const { argument, implied } = setting;
    const option = new Option(`--${key} ${implied ? `[${argument}]` : `<${argument}>`}`, help).argParser(
      (value) => flags.set(key, [...(flags.get(key) ?? []), givenByFlag(key, value)]),
    );
    program.addOption(option.preset(implied));
  }
  for (const [name, help] of Object.entries(syntax.switches ?? {})) {
    program.option(`--${name}`, help).on(`option:${name}`, () => switches.add(name));
  }
  program.version(`hwc-exporter ${packageVersion()}`, '--version', 'Show the version.');
  program.helpOption('-h, --help', 'Show this help.');

  // Help is looked for first, so that it works whatever else is wrong.
  if (args.includes('--help') || args.includes('-h')) program.help();
  const { operands, unknown } = program.parseOptions([...args]);
  if (unknown[0] !== undefined) throw unknownFlag(unknown[0], syntax);
  if (operands[0] !== undefined && syntax.operands === undefined) {
    throw new UsageError(
      `unexpected argument ${quoted(operands[0])}; a command comes first, and each value follows its own flag`,
    );
  }
  return { flags, switches, operands };
}
