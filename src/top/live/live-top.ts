import type { Screen } from '../../screens/screen.js';
import { Alarm } from '../../support/alarm.js';
import { HostError, UsageError } from '../../support/errors.js';
import { isEventScreen } from '../event-screen.js';
import type { HostLoad } from '../host-load.js';
import { Meter, measuringKey, type Refresh } from '../meter.js';
import { type FollowedCommand, type TopRow, visibleRows } from '../rows.js';
import { saveTiptoprc, tiptoprcOf } from '../save-file.js';
import { screenAt, screenOf } from '../screen-list.js';
import { unavailableReasons } from '../screen-survey.js';
import type { Setup } from '../setup.js';
import type { View } from '../view.js';
import { CpuUsage } from './cpu-usage.js';
import { press } from './keys.js';
import { layOut, type Rendering } from './layout.js';
import { topLevelView } from './navigation.js';
import { type Action, initialState, type LiveState, scrollOffset } from './state.js';
import { Terminal } from './terminal.js';

export interface Live {
  /** The screens of the user's file, which `W` writes again. */
  readonly ownScreens: readonly Screen[];
  readonly command: FollowedCommand | undefined;
  /** Whether the terminal can go away with no hang-up. */
  readonly mayVanish: boolean;
}

function isExpected(error: unknown): error is Error {
  return error instanceof HostError || error instanceof UsageError;
}

/** Joins the keys, the counters and the terminal. */
export class LiveTop {
  private readonly alarm = new Alarm();
  private readonly terminal = new Terminal({ onKey: (key) => this.onKey(key), onDamage: () => this.draw() });
  private readonly usage = new CpuUsage();
  private readonly unavailableReasons: readonly (string | undefined)[];
  private state: LiveState;
  private refresh: Refresh | undefined;
  private rows: readonly TopRow[] = [];
  private load: HostLoad;
  private failure: string | undefined;
  private refreshes = 0;
  private errorsAnnounced = 0;
  private isOver = false;

  constructor(
    private readonly setup: Setup,
    view: View,
    private readonly live: Live,
  ) {
    this.state = initialState(view);
    this.load = this.sampleMachine();
    this.unavailableReasons = unavailableReasons(setup, view);
  }

  async run(): Promise<void> {
    // A start that fails is reported on the ordinary screen.
    let counting: Meter | undefined = await Meter.start(this.setup, this.state.view, 'findings');
    let key = measuringKey(this.state.view);
    try {
      this.terminal.open(this.live.mayVanish);
      this.live.command?.release(() => {});
      while (!this.isOver) {
        this.announceErrors();
        this.draw();
        await this.countWhile(key, counting);
        await counting?.close();
        key = measuringKey(this.state.view);
        counting = this.isOver ? undefined : await this.startMeter();
      }
    } finally {
      this.terminal.close();
      await counting?.close();
    }
  }

  /** A screen that cannot be counted is no reason to quit: the next may be fine. */
  private async startMeter(): Promise<Meter | undefined> {
    try {
      return await Meter.start(this.setup, this.state.view, 'findings');
    } catch (error) {
      if (!isExpected(error)) throw error;
      this.setup.journal.add(error.message);
      this.state = { ...this.state, message: error.message };
      return undefined;
    }
  }

  /** Refreshes until the view needs other counters. */
  private async countWhile(key: string, meter: Meter | undefined): Promise<void> {
    const isCurrent = (): boolean => !this.isOver && key === measuringKey(this.state.view);
    while (isCurrent()) {
      const { delay, sticky } = this.state.view;
      const waitMs = meter?.remainingMs(delay) ?? 1000;
      if (!meter || waitMs > 0) {
        await this.alarm.sleep(waitMs);
        continue;
      }
      const refresh = await meter.read(sticky).catch((error: unknown) => this.showFailure(error));
      if (refresh && isCurrent()) this.show(refresh);
      // Keys get their turn even when a refresh takes longer than the delay.
      await this.alarm.sleep(0);
    }
  }

  /** A running exporter may come back, so top goes on asking. The old rows would pass for present ones. */
  private showFailure(error: unknown): undefined {
    if (!isExpected(error) || !this.setup.source.name) throw error;
    [this.refresh, this.rows, this.failure] = [undefined, [], error.message];
    this.state = { ...this.state, message: error.message };
    this.draw();
  }

  private sampleMachine(): HostLoad {
    const machine = this.setup.source.machine();
    this.usage.sample(machine);
    return machine;
  }

  private show(refresh: Refresh): void {
    const { command } = this.live;
    this.refresh = { ...refresh, rows: command?.named(refresh.rows) ?? refresh.rows };
    this.rows = visibleRows(this.refresh.rows, this.state.view, this.state);
    this.load = this.sampleMachine();
    if (this.state.message === this.failure) this.state = { ...this.state, message: undefined };
    this.isOver = ++this.refreshes === this.state.view.iterations;
    this.announceErrors();
    // The command writes to this terminal too.
    if (command) this.terminal.repaint();
    else this.draw();
  }

  private announceErrors(): void {
    const { lines } = this.setup.journal;
    this.state = { ...this.state, message: this.state.message ?? lines[this.errorsAnnounced] };
    this.errorsAnnounced = lines.length;
  }

  private rendering(): Rendering {
    const { screens, journal } = this.setup;
    const { refresh, rows, load, unavailableReasons } = this;
    const iteration = Math.max(0, this.refreshes - 1);
    const [usage, errors] = [this.usage.latest, journal.lines];
    const content = { screens, unavailableReasons, refresh, rows, usage, load, iteration, errors };
    return layOut(this.state, content, this.terminal.size);
  }

  private draw(): void {
    const rendering = this.rendering();
    this.state = { ...this.state, scroll: scrollOffset(this.state, rendering.viewport) };
    this.terminal.draw(rendering);
  }

  private onKey(key: string): void {
    const { view: before, search } = this.state;
    const { state, action } = press(this.state, key, this.rendering().viewport);
    this.state = state;
    if (measuringKey(state.view) !== measuringKey(before)) this.refresh = undefined;
    if (state.view !== before || state.search !== search)
      this.rows = visibleRows(this.refresh?.rows ?? [], state.view, state);
    if (action) this.state = { ...state, message: this.perform(action) };
    this.draw();
    this.alarm.ring();
  }

  /** Returns what there is to say about it. */
  private perform(action: Action): string | undefined {
    if (action.kind === 'kill') return this.setup.source.sendSignal(action.target, action.signal);
    if (action.kind === 'save') return this.save();
    if (action.kind === 'quit') this.isOver = true;
    else this.terminal.repaint();
    return undefined;
  }

  private save(): string {
    const view = topLevelView(this.state, this.setup);
    const { command, ownScreens } = this.live;
    const screen = screenAt(this.setup.screens, view.screen);
    const { length: columns } = screenOf(this.setup.screens, view).columns;
    const name = isEventScreen(screen) ? undefined : screen.name;
    // The command's pid means nothing to a later run.
    const followsCommand = view.only && 'pid' in view.only && view.only.pid === command?.pid;
    const text = tiptoprcOf(followsCommand ? { ...view, only: undefined } : view, name, ownScreens, columns);
    try {
      return saveTiptoprc('.', text);
    } catch (error) {
      if (!isExpected(error)) throw error;
      return error.message;
    }
  }
}
