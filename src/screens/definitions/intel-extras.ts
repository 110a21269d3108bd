import type { EventCatalog } from '../../events/catalog.js';
import { pmuDirectory } from '../../events/vendor/vendor-pmu.js';
import { readValue } from '../../host/files.js';
import type { HostScreen, ScreenTemplate, TemplateColumn } from '../metrics/template.js';

function transactionTemplate(catalog: EventCatalog): ScreenTemplate | string {
  if (!catalog.has('cpu/cycles-t/')) return 'this CPU has no transactional memory (TSX), or it is turned off';
  const perStart = (what: string, header: string, event: string): TemplateColumn => ({
    name: `cycles_per_${what}`,
    header,
    places: 0,
    description: `Transactional cycles for each ${what} begun`,
    formula: `cycles\\-t / ${event}\\-start`,
  });
  return {
    events: {},
    columns: [
      {
        name: 'transactional_cycles',
        header: '   TSX',
        places: 3,
        unit: '%',
        description: 'Share of cycles inside transactions',
        formula: 'cycles\\-t / cycles',
      },
      {
        name: 'aborted_cycles',
        header: ' ABORT',
        places: 3,
        unit: '%',
        description: 'Share of cycles in transactions that aborted',
        formula: 'max(cycles\\-t - cycles\\-ct, 0) / cycles',
      },
      perStart('transaction', ' CYC/TX', 'tx'),
      ...(catalog.has('cpu/el-start/') ? [perStart('elision', ' CYC/EL', 'el')] : []),
    ],
  };
}

const SMI_NUMBER: TemplateColumn = {
  name: 'smi_num',
  header: '  SMI',
  places: 0,
  description: 'System management interrupts in the window, summed over the CPUs',
  formula: 'msr@smi@',
};

const SMI_CYCLES: TemplateColumn = {
  name: 'smi_cycles',
  header: ' SMI-CYC',
  places: 3,
  unit: '%',
  description: 'Share of cycles in system management mode',
  formula: 'max(msr@aperf@ - cycles, 0) / msr@aperf@ if msr@smi@ > 0 else 0',
  threshold: 'smi_cycles > 0.1',
};

function smiTemplate(catalog: EventCatalog): ScreenTemplate | string {
  if (!catalog.has('msr/smi/')) return 'this host does not count system management interrupts (msr/smi/)';
  const { paths, corePmus } = catalog;
  // The share is what `cycles` misses, and it misses nothing unless the PMU stops during an interrupt.
  const freezes = corePmus.some(
    (pmu) => readValue(`${pmuDirectory(paths.sysfs, pmu)}/freeze_on_smi`) === '1',
  );
  return {
    events: {},
    columns: freezes && catalog.has('msr/aperf/') ? [SMI_CYCLES, SMI_NUMBER] : [SMI_NUMBER],
  };
}

export const TRANSACTION_SCREEN: HostScreen = {
  name: 'transaction',
  description: "Use of Intel's transactional memory",
  template: transactionTemplate,
};

export const SMI_COST_SCREEN: HostScreen = {
  name: 'smi-cost',
  description: 'System management interrupts and the cycles that they take',
  template: smiTemplate,
};
