import { expect, test } from 'vitest';
import { formatTick, formatValue } from '../../src/view/browser/format.js';

test.for([
  [null, 'ratio', '–'],
  [0, 'ratio', '0%'],
  [0.0001, 'ratio', '<0.1%'],
  [12.5, 'ratio', '1250%'],
  [0.004, 'cores', '<0.01 cores'],
  [9.996, 'number', '10.0'],
  [999.6, 'per_second', '1.00k/s'],
  [2.4e9, 'hertz', '2.40 GHz'],
  [640e6, 'bytes_per_second', '640 MB/s'],
  [-1500, 'number', '-1.50k'],
])('%s as %s is %s', ([value, unit, shown]) => {
  expect(formatValue(value, unit)).toBe(shown);
});

test.for([
  [0.005, 'cores', '0.005'],
  [0.5, 'number', '0.5'],
  [0.25, 'per_second', '0.25'],
  [100, 'per_second', '100'],
  [2500, 'per_second', '2.5k'],
  [2e9, 'hertz', '2G'],
  [0.0002, 'ratio', '0.02%'],
  [0.5, 'ratio', '50%'],
])('the tick %s as %s is %s', ([value, unit, shown]) => {
  expect(formatTick(value, unit)).toBe(shown);
});
