import { expect, test } from 'vitest';
import { History } from '../../src/analysis/history.js';
import { windowsFromJson, windowsToJson } from '../../src/analysis/window-json.js';
import { findingsText } from '../../src/top/live/findings.js';
import { liveViewOf } from '../../src/view/live/views.js';
import { answerTo } from '../../src/why/answer.js';
import { busy, waited, windows } from '../support/windows.js';

test('one recorded window gives the same findings in why, top and the web view', async () => {
  const { close, recorder, plan } = await windows();
  const web = { pid: 7, comm: 'web' };
  const waits = [
    waited(web, { pid: 8, comm: 'hog' }, 3),
    waited(web, undefined, 2),
    waited({ pid: 8 }, web, 1),
  ];
  close(
    { process: [busy({ pid: '7', comm: 'web' }, 0.5, { waiting: 0.5, rates: { 'page-faults': 2e5 } })] },
    { waits },
  );
  const { latest } = recorder.history;
  const [window] = windowsFromJson(JSON.parse(JSON.stringify(windowsToJson(latest.header, [latest]))));
  const [{ target }] = window.activities;
  const history = new History(plan, window, 60_000);

  const { findings } = answerTo({ subject: target, window, hasEnded: false }).verdicts[0];
  expect(findings.map(({ sentence }) => sentence)).toEqual([
    'It waited for a CPU for 30% of its time, mostly behind hog (pid 8).',
    'It used up its CPU quota, and was held for 20% of its time.',
    'It kept touching new pages, and spent about 20% of its time in the kernel.',
  ]);
  const page = liveViewOf(history, new URLSearchParams({ scope: 'process', id: 'pid=7&comm=web' }), () => ({
    labels: [],
  }));
  expect(page.analysis.findings).toMatchObject(
    findings.map(({ sentence, evidence, share, next }) => ({ sentence, evidence, share, command: next })),
  );
  const lines = findingsText({ target }, { window, history }, 400).complete.map((line) => line.at(-1)?.text);
  expect(lines.slice(0, 9)).toEqual(
    findings.flatMap(({ sentence, evidence, next }) => [sentence, evidence, `$ ${next}`]),
  );
});
