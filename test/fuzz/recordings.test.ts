import { readFileSync } from 'node:fs';
import { Malformed } from '../../src/stat/recording/bytes.js';
import { inputOfBytes } from '../../src/stat/recording/input.js';
import { readRecording } from '../../src/stat/recording/reader.js';
import { fuzz } from './fuzz.js';

fuzz('recordings', () => ({
  corpus: [readFileSync(new URL('../stat/fixtures/intervals-0.1.data', import.meta.url))],
  parse(input) {
    try {
      Array.from(readRecording(inputOfBytes(input)).rounds);
    } catch (error) {
      // `stat report` turns this one into its message.
      if (!(error instanceof Malformed)) throw error;
    }
  },
}));
