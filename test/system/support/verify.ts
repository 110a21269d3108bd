import { runCli } from '../../support/exporter.js';

export const SOFTWARE_PASSES = { 'task-clock': 'pass', 'page-faults': 'pass', 'context-switches': 'pass' };

/** Runs `doctor --verify`, and gives the verdict or the reason of each event. */
export async function verify(args: string[], options = {}) {
  const { status, stdout } = await runCli(['doctor', '--verify', '--json', ...args], options);
  const { engine, verification } = JSON.parse(stdout);
  const { checks } = verification;
  // Of an event's two checks this keeps the later, which is the one with many misses.
  const outcomes = Object.fromEntries(checks.map(({ event, verdict, reason }) => [event, reason ?? verdict]));
  const check = (name: string) => checks.findLast(({ event }) => event === name);
  return { status, engine: engine.name, outcomes, check };
}
