import type { EventCatalog } from '../../events/catalog.js';
import { readValue } from '../../host/files.js';
import type { ScreenTemplate, TemplateColumn } from '../metrics/template.js';

function shareOfCycles(name: string, header: string, where: string, formula: string): TemplateColumn {
  return { name, header, places: 3, unit: '%', description: `Share of cycles ${where}`, formula };
}

export function transactionTemplate(catalog: EventCatalog): ScreenTemplate | string {
  if (!catalog.has('cpu/cycles-t/')) return 'this CPU has no transactional memory (TSX), or it is turned off';
  const perStart = (what: string, header: string, event: string): TemplateColumn => ({
    name: `cycles_per_${what}`,
    header,
    places: 0,
    description: `Transactional cycles for each ${what} begun`,
    formula: `cycles\\-t / ${event}\\-start`,
  });
  const aborted = 'max(cycles\\-t - cycles\\-ct, 0) / cycles';
  return {
    columns: [
      shareOfCycles('transactional_cycles', '   TSX', 'inside transactions', 'cycles\\-t / cycles'),
      shareOfCycles('aborted_cycles', ' ABORT', 'in transactions that aborted', aborted),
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

const SMI_SHARE = 'max(msr@aperf@ - cycles, 0) / msr@aperf@ if msr@smi@ > 0 else 0';
const SMI_CYCLES: TemplateColumn = {
  ...shareOfCycles('smi_cycles', ' SMI-CYC', 'in system management mode', SMI_SHARE),
  threshold: 'smi_cycles > 0.1',
};

export function smiTemplate(catalog: EventCatalog): ScreenTemplate | string {
  if (!catalog.has('msr/smi/')) return 'this host does not count system management interrupts (msr/smi/)';
  // The share is what `cycles` misses, and it misses nothing unless the PMU stops during an interrupt.
  const freezes = catalog.corePmus.some((pmu) => readValue(`${pmu.directory}/freeze_on_smi`) === '1');
  return { columns: freezes && catalog.has('msr/aperf/') ? [SMI_CYCLES, SMI_NUMBER] : [SMI_NUMBER] };
}
