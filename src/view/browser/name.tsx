import type { JSX } from 'preact';
import type { TargetLink } from '../model.js';
import { formatTime } from './format.js';
import { linkTo } from './route.js';

export function Ended({ target: { ending } }: { target: TargetLink }): JSX.Element | null {
  if (!ending) return null;
  return <span class="ended faint">{`${ending.what} at ${formatTime(ending.time, true)}`}</span>;
}

export function Name({ target }: { target: TargetLink }): JSX.Element {
  const name = <bdi>{target.name}</bdi>;
  return (
    <span class="target" title={`${target.name}  ${target.detail}`}>
      {target.id === undefined ? name : <a href={linkTo(target)}>{name}</a>} <Ended target={target} />{' '}
      <bdi class="faint">{target.detail}</bdi>
    </span>
  );
}
