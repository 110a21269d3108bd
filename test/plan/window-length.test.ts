import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { buildPlan } from '../../src/plan/build-plan.js';
import { builtInScreens } from '../../src/screens/built-in.js';
import { compileExpression } from '../../src/screens/expression/compile.js';
import { parseExpression } from '../../src/screens/expression/parse.js';
import { dependsOnWindowLength } from '../../src/screens/expression/variables.js';
import { resolveScreen } from '../../src/screens/resolve.js';
import { SAPPHIRE_RAPIDS } from '../screens/cpus.js';
import { frameOf } from '../screens/frames.js';
import { machinePaths, vmWithoutPmu } from '../support/machines.js';

const operands = new Map([['x', { index: 0, scale: 1 }]]);

test.each([
  ['delta(x) / duration_time', false],
  ['delta(x * 64 + x) / (duration_time * 1000) + 1', false],
  ['CPU_TOT * duration_time', false],
  ['(CPU_USER + CPU_SYS) / -duration_time', false],
  ['x / NUM_THREADS', false],
  ['duration_time', true],
  ['delta(duration_time)', true],
  ['x / duration_time', true],
  ['(delta(x) + 1) / duration_time', true],
  ['NUM_THREADS / duration_time', true],
  ['delta(x) / (duration_time - 10)', true],
])('%s depends on the length of an idle window: %s', (formula, expected) => {
  expect(dependsOnWindowLength(parseExpression(formula), operands)).toBe(expected);
});

test('a counter that is called duration_time is not the length', () => {
  expect(dependsOnWindowLength(parseExpression('duration_time'), new Map([['duration_time', {}]]))).toBe(
    false,
  );
});

test('a formula that is said not to depend on the length has one value for idle windows', () => {
  const operators = ['+', '-', '*', '*', '/', '/', '%', '<', '>', '&', '|', '^', 'min', 'd_ratio', 'shl'];
  const { expression } = fc.letrec((tie) => {
    const part = tie('expression');
    const node = (kind, fields) => fc.record({ kind: fc.constant(kind), ...fields });
    return {
      expression: fc.oneof(
        { maxDepth: 3 },
        fc
          .constantFrom('duration_time', 'x', 'delta(x)', 'CPU_TOT', '0', '2')
          .map((text) => parseExpression(text)),
        {
          weight: 4,
          arbitrary: node('binary', { operator: fc.constantFrom(...operators), left: part, right: part }),
        },
        node('delta', { operand: part }),
        node('negate', { operand: part }),
        node('choice', { condition: part, ifTrue: part, ifFalse: part }),
      ),
    };
  });
  const idle = (seconds) =>
    frameOf({ totals: Float64Array.of(7), deltas: Float64Array.of(0), cpuPercent: 0, seconds });
  fc.assert(
    fc.property(expression, (root) => {
      fc.pre(!dependsOnWindowLength(root, operands));
      const evaluate = compileExpression(root, operands);
      expect(new Set([0.5, 2, 7, 1000].map((seconds) => evaluate(idle(seconds)))).size).toBe(1);
    }),
    { numRuns: 2000 },
  );
});

test('the plan marks such a gauge, and no gauge of a built-in screen', () => {
  const columns = [{ header: 'seconds', format: '%f', expr: 'duration_time' }];
  const { screen } = resolveScreen({ name: 'own', counters: [], columns }, SAPPHIRE_RAPIDS);
  const catalog = new EventCatalog(machinePaths(vmWithoutPmu()));
  const { plan } = buildPlan({ screens: [...builtInScreens(SAPPHIRE_RAPIDS), screen], catalog });
  expect(plan.gauges.filter((gauge) => gauge.dependsOnWindowLength).map(({ metric }) => metric.name)).toEqual(
    ['own_seconds'],
  );
});
