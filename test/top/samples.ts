import { builtInScreens } from '../../src/screens/built-in.js';
import type { TopRow } from '../../src/top/rows.js';
import { DEFAULT_VIEW, type View } from '../../src/top/view.js';
import { SAPPHIRE_RAPIDS } from '../screens/cpus.js';

export const SCREENS = builtInScreens(SAPPHIRE_RAPIDS);
export const LOAD = { uptimeSeconds: 3 * 86_400 + 4 * 3600 + 5 * 60, loadAverages: [0.5, 1, 12.345] };

export const viewWith = (fields: Partial<View> = {}): View => ({ ...DEFAULT_VIEW, ...fields });

interface RowFields extends Partial<TopRow> {
  pid?: number;
  threadCount?: number;
  comm?: string;
}

/** A task's row on the default screen. */
export function row(tid: number, name: string, cpu = 50, fields: RowFields = {}): TopRow {
  const { pid = tid, threadCount = 1, comm = name, ...rest } = fields;
  return {
    key: `${tid}`,
    task: { pid, tid, startTime: 7, threadCount, comm },
    identity: { name, commandLine: `/bin/${name} --flag`, user: 'alice', uid: 1000 },
    target: { id: `${tid}`, scope: 'process', labels: { pid: `${pid}` }, startMs: 0, parents: {} },
    values: [cpu, 2, 3, 2000, 3000, 1.5, 0.05, 0.1, 0],
    cpuPercent: cpu,
    coverage: Number.NaN,
    dead: false,
    ...rest,
  };
}

/** A row that is no task. */
export function namedRow(name: string, cpu = 50, fields: RowFields = {}): TopRow {
  return row(0, name, cpu, { key: name, task: undefined, ...fields });
}

/** Software events only, so that it counts on any host. */
export const FAULTS_FILE = `<tiptop>
  <screen name="faults" desc="Faults &amp; time">
    <counter alias="faults" type="SOFTWARE" config="2" />
    <column header=" %CPU" format="%5.1f" expr="CPU_TOT" />
    <column header="   total" format="%8.0f" desc="Page faults so far" expr="faults" />
    <column header="   delta" format="%8.0f" expr="delta(faults)" />
  </screen>
</tiptop>`;
