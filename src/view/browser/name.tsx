import type { JSX } from 'preact';
import type { TargetLink } from '../model.js';
import { linkTo } from './route.js';

export function Name({ target }: { target: TargetLink }): JSX.Element {
  const name = <bdi>{target.name}</bdi>;
  return (
    <span class="target" title={`${target.name}  ${target.detail}`}>
      {target.id === undefined ? name : <a href={linkTo(target)}>{name}</a>}{' '}
      <bdi class="faint">{target.detail}</bdi>
    </span>
  );
}
