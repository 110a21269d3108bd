import type { JSX } from 'preact';
import { useContext } from 'preact/hooks';
import type { View } from '../model.js';
import { formatRange, formatTime } from './format.js';
import { Ended } from './name.js';
import { linkTo, zoomTo } from './route.js';
import { TimelineContext } from './timeline.js';

const STATES = { live: 'Live', paused: 'Paused', slow: 'Waiting', lost: 'Not updating' } as const;

interface Props {
  readonly view: View;
  readonly state: keyof typeof STATES;
  togglePause(): void;
}

export function Heading({ view: { target, notes }, state, togglePause }: Props): JSX.Element {
  const { times, covered, cursor, isLive, isZoomed } = useContext(TimelineContext);
  const home = isLive ? 'Host' : 'Recording';
  const moment = times[cursor ?? -1];
  return (
    <div class="heading">
      <div>
        {target && (
          <nav class="trail" aria-label="Part of">
            <a href={linkTo()}>{home}</a>
            {target.parents.map((parent) => (
              <a key={parent.id} href={linkTo(parent)}>
                <bdi>{parent.name}</bdi>
              </a>
            ))}
          </nav>
        )}
        <h2>
          <bdi>{target?.name ?? home}</bdi>
        </h2>
        {target && <span class="kind">{target.kind}</span>}
        {target && <Ended target={target} />}
        {target && <bdi class="faint">{target.detail}</bdi>}
        {notes.map((note) => (
          <span key={note} class="note faint">
            {note}
          </span>
        ))}
      </div>
      <div class="clock">
        <span class="covered">
          {moment === undefined
            ? `Figures cover ${formatRange(covered, isLive)}`
            : `Charts at ${formatTime(moment, isLive)}`}
        </span>
        {isZoomed && (
          <button type="button" class="pill" onClick={() => zoomTo()}>
            Reset zoom
          </button>
        )}
        {isLive && !(isZoomed && state === 'live') && (
          <button
            type="button"
            class={`pill state ${state}`}
            title="Pause or resume (p)"
            onClick={togglePause}
          >
            {STATES[state]}
          </button>
        )}
      </div>
    </div>
  );
}
