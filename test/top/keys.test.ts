import { expect, test } from 'vitest';
import { press } from '../../src/top/live/keys.js';
import { topLevelView } from '../../src/top/live/navigation.js';
import { initialState, scrollOffset } from '../../src/top/live/state.js';
import { screenOf } from '../../src/top/screen-list.js';
import { namedRow, row, SCREENS, viewWith } from './samples.js';

const rows = Array.from({ length: 30 }, (_, at) => row(100 + at, 'job'));
const viewport = { screens: SCREENS, unavailableReasons: [], rows, length: rows.length, height: 10 };

/** Words in braces are the names of keys. */
function type(keys: string, fields = {}, seen = {}) {
  let outcome = { state: initialState(viewWith(fields)), action: undefined };
  for (const [character, name] of keys.matchAll(/\{(.*?)\}|./gu)) {
    outcome = press(outcome.state, name ?? character, { ...viewport, ...seen });
  }
  return { ...outcome.state, action: outcome.action };
}

test.each([
  ['{right}', { screen: 1 }],
  ['>{left}', { screen: SCREENS.length - 1 }],
  ['{tab}{tab}', { screen: 2 }],
  ['>3', { screen: 3 }],
  ['9', {}],
  ['>>', { sortColumn: 2 }],
  ['<<<', { sortColumn: -1 }],
  ['>'.repeat(20), { sortColumn: 9 }],
  ['R', { ascending: true }],
  ['c', { showCommandLine: true }],
  ['H', { by: 'thread' }],
  ['HH', {}],
  ['bb', { by: 'cgroup' }],
  ['B', { by: 'socket' }],
  ['i', { idle: true }],
  ['K', { kernel: true }],
  ['S', { sticky: true }],
  ['U', { showUser: true }],
  ['d0.5{enter}', { delay: 0.5 }],
  ['s37{backspace}{enter}', { delay: 3 }],
  ['d{enter}', {}],
  ['d9{escape}', {}],
  ['p12{enter}', { only: { pid: 12 } }],
  ['pq{ctrl-u}日本 q{left}{enter}', { only: { name: '日本 q' } }],
  ['px{enter}p{enter}', {}],
  ['wjob{enter}', { watch: { name: 'job' } }],
  ['uroot{enter}', { user: { uid: 0, name: 'root' } }],
  ['u0{enter}u{enter}', {}],
  ['z{f1}', {}],
])('%s changes the view by %j', (keys, changes) => {
  expect(type(keys).view).toEqual(viewWith(changes));
});

test.each(['d0.001', 'dfast', 'd-1', 'uno-such-user'])(
  'the answer in %s is refused, and nothing changes',
  (keys) => {
    expect(type(`${keys}{enter}`)).toMatchObject({
      view: viewWith(),
      message: expect.stringContaining('refused'),
    });
  },
);

test('k asks for a PID and a signal, and suggests the selected row and TERM', () => {
  expect(type('k77{enter}hup{enter}').action).toEqual({ kind: 'kill', target: { pid: 77 }, signal: 1 });
  expect(type('k101{enter}9{enter}').action).toMatchObject({ target: { pid: 101, startTime: 7 }, signal: 9 });
  expect(type('{down}k{enter}{enter}').action).toMatchObject({ target: { pid: 100 }, signal: 15 });
});

test.each(['', '0', '00', '-1', '-100', '+5', '1e3', '0x10', '12 13', '12abc', '4294967296', '4294967295'])(
  'k goes no further with the PID %j',
  (pid) => {
    expect(type(`k${pid}{enter}`)).toMatchObject({ prompt: undefined, action: undefined });
  },
);

test.each(['0', '-9', '65', 'NOPE', '9x'])('k sends nothing for the signal %j', (signal) => {
  expect(type(`k77{enter}${signal}{enter}`)).toMatchObject({
    action: undefined,
    message: expect.any(String),
  });
});

test('the selection moves, and the page follows it', () => {
  const place = (keys) => [type(keys).selected, scrollOffset(type(keys), viewport)];
  expect(place('{down}{down}')).toEqual(['101', 0]);
  expect(place('{down}{up}{up}')).toEqual(['100', 0]);
  expect(place('{pagedown}')).toEqual(['110', 1]);
  expect(place('{end}{pageup}')).toEqual(['119', 19]);
  expect(place('{end}{home}')).toEqual(['100', 0]);
  expect(place('{end}{escape}')).toEqual([undefined, 0]);
});

test('pages scroll within their length, and q leaves a page before it quits', () => {
  expect(type('e{end}{down}{up}')).toMatchObject({ page: 'errors', scroll: 19 });
  expect(type('h{pagedown}{home}')).toMatchObject({ page: 'help', scroll: 0 });
  expect(type('hh').page).toBe('table');
  expect(type('hq')).toMatchObject({ page: 'table', action: undefined });
  expect([type('q').action, type('W').action]).toEqual([{ kind: 'quit' }, { kind: 'save' }]);
});

test('the scheduling screen has throttling only for cgroups, and the sort follows its column', () => {
  const screen = SCREENS.findIndex(({ name }) => name === 'scheduling');
  const headers = (by) => screenOf(SCREENS, { screen, by }).columns.map(({ header }) => header.trim());
  expect(headers('process').slice(-6)).toEqual(['MAJF/s', '%WAIT', 'WAIT', '%IOW', '%MEMW', '%KERNW']);
  expect(headers('pod')).toEqual(headers('process').toSpliced(-3, 0, '%THROT'));
  const sortAfterB = (sortColumn) => type('B', { screen, by: 'cgroup', sortColumn }).view.sortColumn;
  expect([7, 9, 10].map(sortAfterB)).toEqual([7, 0, 9]);
});

test('the arrows pass over screens that cannot count, a number opens them, and with none left they say why', () => {
  const unavailableReasons = [undefined, 'no PMU; get one', 'no PMU; get one'];
  expect(type('{right}', {}, { unavailableReasons }).view.screen).toBe(3);
  expect(type('{right}{left}', {}, { unavailableReasons }).view.screen).toBe(0);
  expect(type('1', {}, { unavailableReasons }).view.screen).toBe(1);
  expect(type('{left}', {}, { unavailableReasons, screens: SCREENS.slice(0, 3) })).toMatchObject({
    view: { screen: 0 },
    message: 'no other screen can count here: no PMU; get one',
  });
  const screens = SCREENS.with(1, { ...SCREENS[1], perSocket: true });
  expect(['process', 'socket'].map((by) => type('{right}', { by }, { screens }).view.screen)).toEqual([2, 1]);
});

test('a search follows what is typed, leaves the counters alone, and selects its first row', () => {
  expect(type('/jo')).toMatchObject({ search: 'jo', view: viewWith(), selected: undefined });
  expect(type('/jq{backspace}{enter}')).toMatchObject({ search: 'j', selected: '100', prompt: undefined });
  expect(type('/jo{escape}').search).toBe('');
  expect(type('/jo{enter}{escape}')).toMatchObject({ search: '', selected: '100' });
});

test('Enter goes down to threads, and Backspace or Escape brings back the table as it was', () => {
  expect(type('{enter}')).toMatchObject({ selected: '100', view: viewWith() });
  const down = type('/job{enter}{down}{enter}');
  expect(down).toMatchObject({ search: '', selected: undefined });
  expect(down.view).toMatchObject({ by: 'thread', within: { name: 'job (101)', labels: { pid: '101' } } });
  for (const back of ['{backspace}', '{down}{escape}{escape}']) {
    const up = type(`/job{enter}{down}{enter}i${back}`);
    expect(up).toMatchObject({ view: viewWith({ idle: true }), selected: '101', search: 'job', trail: [] });
  }
  expect(type('{down}{enter}{down}{enter}').message).toBe('nothing is below a thread');
  expect(type('{down}{enter}b')).toMatchObject({ view: viewWith({ by: 'cgroup' }), trail: [] });
});

test("going down from a cgroup drops the filter on cgroups' names and the columns of quotas, and W saves neither step", () => {
  const screen = SCREENS.findIndex(({ name }) => name === 'scheduling');
  const above = { by: 'cgroup', screen, only: { name: 'slice' }, sortColumn: SCREENS[screen].columns.length };
  const down = type('{down}{enter}', above, { rows: [namedRow('/a.slice')] });
  expect(down.view).toMatchObject({
    by: 'process',
    only: undefined,
    sortColumn: above.sortColumn - 1,
    within: { scope: 'cgroup', labels: { cgroup: '/a.slice' } },
  });
  expect(topLevelView(down, viewport)).toEqual(viewWith(above));
});

test('[other] and a row that has ended have nothing below them', () => {
  for (const first of [namedRow('[other]'), row(1, 'gone', 5, { dead: true })]) {
    expect(type('{down}{enter}', {}, { rows: [first] })).toMatchObject({
      view: viewWith(),
      message: expect.stringContaining('nothing is below'),
    });
  }
});
