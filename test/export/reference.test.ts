import { test } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { ownReference, planReference, type ReferenceEntry } from '../../src/export/reference.js';
import { readCpuIdentity } from '../../src/host/cpu-identity.js';
import { buildPlan } from '../../src/plan/build-plan.js';
import { builtInScreens } from '../../src/screens/built-in.js';
import { selectScreens } from '../../src/screens/select.js';
import { expectGeneratedParts, markdownTable } from '../support/docs.js';
import { machinePaths, twoSockets } from '../support/machines.js';

const table = (entries: ReferenceEntry[]) =>
  markdownTable(
    ['Metric', 'Type', 'Meaning'],
    entries.map(([name, kind, help]) => [`\`${name}\``, kind, help]),
  );

test('docs/metrics.md lists the metrics of the default configuration', async () => {
  const paths = machinePaths(twoSockets());
  const screens = selectScreens([], builtInScreens(readCpuIdentity(paths)), []);
  const { plan } = buildPlan({ screens, events: [], catalog: new EventCatalog(paths) });
  await expectGeneratedParts('metrics.md', {
    quantities: table(planReference(plan)),
    'own metrics': table(ownReference()),
  });
});
