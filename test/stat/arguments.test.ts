import { expect, test } from 'vitest';
import { Arguments } from '../../src/stat/options/arguments.js';
import { FLAG_LIST, spellingOf } from '../../src/stat/options/flags.js';
import { scheduleOf } from '../../src/stat/options/schedule.js';
import { cpuListOf, targetOf } from '../../src/stat/target.js';
import { UsageError } from '../../src/support/errors.js';
import { expectGeneratedParts, markdownTable } from '../support/docs.js';
import { temporaryTree } from '../support/tree.js';
import { scriptedStat } from './scripted.js';

test('flags cluster, abbreviate and negate, and end at the command', () => {
  const args = new Arguments('-addx, -ecs --event=faults --time 20 --no-scale -D -1 ls -a -- x'.split(' '));
  expect(
    args.flags
      .map(({ name, value, negated }) => `${negated ? '!' : ''}${name}${value && `=${value}`}`)
      .join(' '),
  ).toBe('all-cpus detailed detailed field-separator=, event=cs event=faults timeout=20 !scale delay=-1');
  expect(args.command).toEqual(['ls', '-a', '--', 'x']);
});

test('a number may start with a blank or a sign, as in perf', () => {
  const args = new Arguments(['-r 2', '-D', ' -1', '-I+100', '-p 12, +34,']);
  expect(scheduleOf(args)).toMatchObject({ runs: 2, delay: -1, interval: 100 });
  expect(targetOf(args, {}, false).ids).toEqual([12, 34]);
  const sysfs = temporaryTree({ 'devices/system/cpu/online': '0-15' });
  expect(cpuListOf(new Arguments(['-C0- 1, +3,0xa,']), { sysfs })).toEqual([0, 1, 3, 10]);
  for (const text of ['2 ', '', '+ 2', '0x2'])
    expect(() => scheduleOf(new Arguments(['-r', text]))).toThrow('takes a whole number');
  expect(() => targetOf(new Arguments(['-p1 ,2']), {}, false)).toThrow('takes numbers');
});

test('after -- a program may be called record, and after report -i names the input', () => {
  expect(new Arguments(['--', 'record'])).toMatchObject({ action: 'count', command: ['record'] });
  expect(new Arguments(['rep', '-i', 'file']).value('input')).toBe('file');
});

test.for([
  ['--evnt cs', 'did you mean "--event"?'],
  ['--per-c', 'is ambiguous'],
  ['-Z', 'unknown flag "-Z"'],
  ['-e', '--event needs a value'],
  ['--null=1', 'takes no value'],
  ['--tpebs-mode=last', '"last" needs sampling'],
  ['--tpebs-mode=median', 'choose one of mean, min, max'],
  ['--filter fd==1 -e cs', 'put -e first'],
  ['-e cs --filter fd==1', '--filter is for tracepoints'],
  ['-e cs --filter fd==1 --bpf-counters', 'do not go together'],
  ['--iostat -e cs', 'do not go together'],
  ['--iostat record', 'no place for root ports'],
  ['-r 2.5 true', 'takes a whole number'],
  ['-x, -B true', 'do not go together'],
  ['-I 10 --timeout 20', 'do not go together'],
  ['-o a --log-fd 1', 'do not go together'],
  ['--timeout 5', 'at least 10 ms'],
  ['--interval-count 2', 'needs --interval-print'],
  ['-r 1 --table true', 'at least 2'],
  ['-A true', 'needs -a or -C'],
  ['--per-thread true', 'needs -p, -t or -a'],
  ['--per-cache=3', 'a level such as L2'],
  ['--per-cache=L9', 'it has L1, L2, L3'],
  ['-C 99', 'No supported events found. Choose among the online CPUs, 0-7'],
  ['-C 7-8', 'Some are not online'],
  ['-p 12x', 'takes numbers'],
  ['-p 12', 'there is no process 12'],
  ['-G a -e cs', 'put -e first'],
  ['-e cs -G a true', 'add -a'],
  ['--cputype atom true', 'it is for hybrid CPUs'],
  ['--pmu-filter cpu_x -e cs,cycles true', 'no event is on "cpu_x"; they are on software, cpu'],
  ['-r 2 record true', 'holds one run'],
  ['report -e cs', 'no meaning in "stat report"'],
])('%s is refused', async ([line, message]) => {
  const error = await (async () => scriptedStat(line).lines())().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toContain(message);
});

test('--cputype takes the one PMU of a CPU that is not hybrid', () => {
  expect(scriptedStat('--cputype cpu -e instructions true').groups()).toEqual(['instructions']);
});

test.for([
  ["'{cs,faults}'", ['context-switches page-faults']],
  ['"{cs,faults}":u,cycles', ['context-switches page-faults', 'cycles']],
  ["'cs,faults'", ['context-switches', 'page-faults']],
  ["{'cs','faults:u'},'duration_time'", ['context-switches page-faults']],
])('the quotes of -e %s are ignored', ([list, groups]) => {
  expect(scriptedStat(`-e ${list} true`).groups()).toEqual(groups);
});

test('a retirement latency is not shown as a count', async () => {
  const [line] = await scriptedStat('-x, -e cache-misses:R --record-tpebs true').lines();
  expect(line).toMatch(/^<not supported>,,cache-misses:R,/);
});

test('the table of flags is current', async () => {
  const rows = FLAG_LIST.map(([name, flag]) => [
    `\`${spellingOf(name, flag)}\``,
    flag.own ? 'added' : flag.help.startsWith('No effect') ? 'accepted' : 'works',
    flag.help,
  ]);
  await expectGeneratedParts('stat.md', { flags: markdownTable(['Flag', 'State', 'Meaning'], rows) });
});
