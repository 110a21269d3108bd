import { Alarm } from '../../support/alarm.js';
import { type Behind, behindOf, NEEDS_BPF } from '../behind.js';
import { whyEmpty } from '../empty-table.js';
import { Meter, type Refresh } from '../meter.js';
import { type FollowedCommand, type TopRow, visibleRows } from '../rows.js';
import { screenOf } from '../screen-list.js';
import type { Setup } from '../setup.js';
import { isByTask, type View } from '../view.js';
import { CSV, JSON_LINES } from './records.js';
import { TEXT } from './text.js';

export const BATCH_FORMATS = { text: TEXT, json: JSON_LINES, csv: CSV };

export interface Batch {
  readonly format: keyof typeof BATCH_FORMATS;
  /** Settles when the text is taken, so that a slow reader holds up the next iteration. */
  readonly write: (text: string) => Promise<void> | void;
  readonly command: FollowedCommand | undefined;
  readonly tellsBehind?: boolean | undefined;
}

/** Ends after the view's iterations, or with the command. */
export async function runBatch(
  setup: Setup,
  view: View,
  { format, write, command, tellsBehind }: Batch,
): Promise<void> {
  const run = {
    view,
    screen: screenOf(setup.screens, view),
    load: setup.source.machine(),
    startedAt: new Date(),
    tellsBehind,
  };
  const alarm = new Alarm();
  const meter = await Meter.start(setup, view, tellsBehind ? 'waits' : 'none');
  try {
    await write(BATCH_FORMATS[format].opening(run));
    command?.release(alarm.ring);
    for (let number = 0, isLast = false; !isLast; number++) {
      let refresh: Refresh | undefined;
      while (!refresh) {
        await alarm.sleep(meter.remainingMs(view.delay));
        isLast = number + 1 === view.iterations || command?.hasEnded === true;
        refresh = await meter.read(view.sticky);
      }
      const { window } = refresh;
      const { endMs: timeMs, seconds } = window;
      isLast ||= command?.endedIn(refresh) === true;
      // A command's last counts are printed even when they are not to stay.
      const rows = isLast && command && !view.sticky ? [...refresh.rows, ...refresh.ended] : refresh.rows;
      const shown = visibleRows(command?.named(rows) ?? rows, view);
      if (number === 0 && shown.length === 0 && !isByTask(view))
        setup.journal.add(whyEmpty(rows, view, 'batch'));
      if (tellsBehind && !window.waits) setup.journal.add(NEEDS_BPF);
      const behind = (row: TopRow): Behind[] | undefined => behindOf(row, window);
      await write(BATCH_FORMATS[format].iteration(run, { number, timeMs, seconds, rows: shown, behind }));
    }
  } finally {
    await meter.close();
  }
}
