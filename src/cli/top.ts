import { openSync, writeFileSync } from 'node:fs';
import type { Scope } from '../analysis/window.js';
import { configFrom, samplerSettings } from '../config/config.js';
import { catalogFor } from '../config/load-plan.js';
import { loadKernel } from '../engine/kernel/kernel.js';
import { requireOwnPids } from '../host/tasks.js';
import type { Screen } from '../screens/screen.js';
import { LocalSource } from '../source/local/local-source.js';
import { codeOf, HostError, UsageError } from '../support/errors.js';
import { packageVersion } from '../support/package.js';
import { quoted } from '../support/printable.js';
import { at } from '../support/setting.js';
import { runBatch } from '../top/batch/run-batch.js';
import { Journal } from '../top/journal.js';
import { loadStartupFile } from '../top/load-file.js';
import { listScreens, screenOf, screensOn } from '../top/screen-list.js';
import { openingView } from '../top/screen-survey.js';
import type { Setup } from '../top/setup.js';
import { parseSortOrder } from '../top/sort-order.js';
import { DEFAULT_VIEW, USUAL_GROUPINGS, type View } from '../top/view.js';
import { columns } from './columns.js';
import { COMMAND_SUMMARIES } from './commands.js';
import { clientFor } from './remote.js';
import { TopCommand } from './top-command.js';
import { parseTopFlags, type Request, syntaxOf, TOP_FLAGS } from './top-flags.js';
import { guardKubectlExec } from './top-in-pod.js';
import { startOf, withEvents } from './top-start.js';
import { tuneV8 } from './tune-v8.js';

const TEXTS = {
  help: () =>
    [
      'Usage: hwc-exporter top [flags] [-- command]',
      `${COMMAND_SUMMARIES.top}. A toggle inverts what .tiptoprc says.`,
      columns(TOP_FLAGS.map((flag) => [syntaxOf(flag), flag.help])),
      'While it runs, h lists the keys.',
    ].join('\n\n'),
  version: () => `hwc-exporter ${packageVersion()}`,
  build: () =>
    `hwc-exporter ${packageVersion()}\nNode ${process.version}, ${process.platform} ${process.arch}`,
};

function toStdout(text: string): Promise<void> {
  return new Promise((resolve) => process.stdout.write(text, () => resolve()));
}

function fileWriter(flag: string, path: string): (text: string) => void {
  const failure = (error: unknown): string => `${flag}: cannot write ${quoted(path)} (${codeOf(error)})`;
  let descriptor: number;
  try {
    descriptor = openSync(path, 'w');
  } catch (error) {
    throw new UsageError(`${failure(error)}; name a file in a folder that this user may write to`);
  }
  return (text) => {
    try {
      writeFileSync(descriptor, text);
    } catch (error) {
      throw new HostError(`${failure(error)}; check the space on its disk`);
    }
  };
}

function isBatch({ batch }: Request): boolean {
  return batch === true || !process.stdout.isTTY || process.env.TERM === 'dumb';
}

/** Live mode keeps its errors for the `e` key. */
function errorWriter(request: Request): (line: string) => void {
  if (request.errorFile !== undefined) return fileWriter('-E', request.errorFile);
  return isBatch(request) || request.print ? (line) => process.stderr.write(line) : () => {};
}

async function show(
  request: Request,
  setup: Setup,
  opening: View,
  ownScreens: readonly Screen[],
): Promise<void> {
  const { format = 'text', outputFile, tellsBehind } = request;
  const mayVanish = guardKubectlExec(request.command, opening.iterations);
  const write = outputFile === undefined ? toStdout : fileWriter('-o', outputFile);
  const command = request.command.length > 0 ? new TopCommand(request.command) : undefined;
  const view = command ? { ...opening, only: { pid: command.pid }, idle: true } : opening;
  try {
    if (isBatch(request)) {
      await runBatch(setup, view, { format, write, command, tellsBehind });
    } else {
      // Imported here because measuring the width of text costs start-up time.
      const { LiveTop } = await import('../top/live/live-top.js');
      await new LiveTop(setup, view, { ownScreens, command, mayVanish }).run();
    }
  } finally {
    command?.cancel();
  }
  // As in tiptop the command carries on, and Node would wait for it.
  if (command && !command.hasEnded) process.exit(0);
}

/** An exporter counts kernel mode too, and may have no processes to open with. */
function viewFor(scopes: readonly Scope[], view: View): View {
  const fallbacks = view.by === DEFAULT_VIEW.by ? (['process', 'pod', ...USUAL_GROUPINGS] as const) : [];
  return { ...view, kernel: true, by: fallbacks.find((scope) => scopes.includes(scope)) ?? view.by };
}

export async function run(args: readonly string[]): Promise<number> {
  const request = parseTopFlags(args);
  if (request.print && request.print !== 'screens') {
    await toStdout(`${TEXTS[request.print]()}\n`);
    return 0;
  }
  const client = await clientFor(request.shared, request.command);
  const config = configFrom(request.shared);
  const [settings, catalog] = [samplerSettings(config), catalogFor(config)];
  const places = { given: request.configPlace, environment: process.env, workingDirectory: '.' };
  const file = await loadStartupFile(places, catalog.cpu);
  const start = startOf(request, file, screensOn(catalog));
  const { screens, view, screenIsChosen, warnings } = withEvents(start, request, catalog);
  const journal = new Journal(errorWriter(request), view.debug);
  for (const warning of warnings) journal.add(warning);
  if (request.print) {
    await toStdout(listScreens(screens));
    return 0;
  }
  if (request.command.length > 0 && !client) requireOwnPids(settings.paths.procfs, 'a command');
  const remote =
    client && (await (await import('../source/remote/remote-source.js')).RemoteSource.connect(client));
  const setup = { screens, journal, catalog, source: remote ?? new LocalSource(settings, loadKernel()) };
  const opening = openingView(setup, remote ? viewFor(remote.scopes, view) : view, screenIsChosen);
  if (opening.explanation) journal.add(opening.explanation);
  // The column is one of the screen that opens, which may not be the first.
  const { sort } = request;
  const order =
    sort && at('--sort', () => parseSortOrder(sort, screenOf(screens, opening.view), opening.view));
  tuneV8();
  await show(request, setup, { ...opening.view, ...order }, file.screens);
  return 0;
}
