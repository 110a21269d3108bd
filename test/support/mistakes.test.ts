import { expect, test, vi } from 'vitest';
import { UsageError } from '../../src/support/errors.js';
import { MAX_MISTAKES, mapAll } from '../../src/support/mistakes.js';

function even(number: number) {
  if (number % 2 === 1) throw new UsageError(`${number} is odd`);
  return [number];
}

test('sound items are mapped', () => {
  expect(mapAll([2, 4], even)).toEqual([[2], [4]]);
});

test('each mistake is a line, once, however deep it was found', () => {
  const read = () => mapAll([[1, 2, 3], [4], [3, 5]], (row) => mapAll(row, even));
  expect(read).toThrow(new UsageError('1 is odd\n3 is odd\n5 is odd'));
});

test('a fault of the program is not taken for a mistake', () => {
  expect(() => mapAll([1, null], (number) => even(number.valueOf()))).toThrow(TypeError);
});

test('reading stops at the limit, and says so once', () => {
  const odd = Array.from({ length: 1000 }, (_, index) => 2 * index + 1);
  const readItem = vi.fn(even);
  const read = () => mapAll([odd, odd], (row) => mapAll(row, readItem));
  expect(read).toThrow(/\n199 is odd\nonly the first 100 mistakes are shown$/);
  expect(readItem).toHaveBeenCalledTimes(MAX_MISTAKES + 1);
});
