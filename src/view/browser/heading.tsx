import type { JSX } from 'preact';
import { useContext } from 'preact/hooks';
import type { View } from '../model.js';
import { formatSpan, formatTime } from './format.js';
import { change, linkTo } from './route.js';
import { TimelineContext } from './timeline.js';

interface Props {
  readonly view: View;
  readonly state: 'live' | 'paused' | 'lost';
  togglePause(): void;
}

export function Heading({ view: { target, notes, intervalMs = 0 }, state, togglePause }: Props): JSX.Element {
  const { times, from, to, cursor, isLive, isZoomed } = useContext(TimelineContext);
  const home = isLive ? 'Host' : 'Recording';
  const moment = times[cursor ?? -1];
  const last = times.at(-1) ?? 0;
  const usual = isLive
    ? `${formatTime(last, true)} · every ${formatSpan(intervalMs / 1000)}`
    : `Over all ${formatSpan(last)}`;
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
        {target && <bdi class="faint">{target.detail}</bdi>}
        {notes.map((note) => (
          <span key={note} class="note faint">
            {note}
          </span>
        ))}
      </div>
      <div class="clock">
        <span class="faint">{moment === undefined ? usual : `At ${formatTime(moment, isLive)}`}</span>
        {isZoomed && (
          <button type="button" class="pill" onClick={() => change({ from: undefined, to: undefined })}>
            {`${formatTime(from, isLive)} to ${formatTime(to, isLive)} ✕`}
          </button>
        )}
        {isLive && (
          <button
            type="button"
            class={`pill state ${state}`}
            title="Pause or resume (p)"
            onClick={togglePause}
          >
            {{ live: 'Live', paused: 'Paused', lost: 'Not updating' }[state]}
          </button>
        )}
      </div>
    </div>
  );
}
