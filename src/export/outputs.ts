import { HttpOutput } from './http/output.js';
import { OtlpOutput } from './otlp/output.js';
import type { Output } from './output.js';

export function createOutputs(): Output[] {
  return [new HttpOutput(), new OtlpOutput()];
}
