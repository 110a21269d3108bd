import { expect } from 'vitest';
import { keysOf } from './released.js';

/** The keys of why's JSON. Other findings and culprits, and what is unknown, depend on the host and its load. */
export function whyFacts(json: string, kind: string, culpritPid?: number) {
  const { findings, unknown, ...answer } = JSON.parse(json);
  const finding = findings.find((each) => each.kind === kind);
  expect(finding, json).toBeDefined();
  const culprits = finding.culprits.filter(({ pid }) => pid === culpritPid);
  return [
    `scope ${answer.target.scope}`,
    ...keysOf({ ...answer, findings: [{ ...finding, culprits }], unknown: unknown.slice(0, 0) }),
  ];
}
