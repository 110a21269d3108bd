import { appendFileSync } from 'node:fs';
import { relative } from 'node:path';
import type { Reporter, TestModule } from 'vitest/node';

const MESSAGE_LINES = 8;

/** What failed, where, and the start of its message. */
function describeFailure(name: string, { message = '', stacks = [] }): string {
  const frames = stacks.slice(0, 3).map(({ file, line }) => `at ${relative('.', file)}:${line}`);
  const lines = [...message.split('\n').slice(0, MESSAGE_LINES), ...frames];
  return `FAIL ${name}\n${lines.map((line) => `  ${line.slice(0, 300)}\n`).join('')}`;
}

/**
 * Counts the tests and says why each was skipped. CI's host forbids nothing, so there a skip is a failure.
 * Failures are also added to the file `HWC_FAILURES`, which `.ci/run` prints last.
 */
export default class SummaryReporter implements Reporter {
  onTestRunEnd(modules: readonly TestModule[], unhandledErrors) {
    const inState = (state) => modules.flatMap((module) => [...module.children.allTests(state)]);
    const [passed, failed, skipped] = ['passed', 'failed', 'skipped'].map(inState);
    const skips = skipped
      .filter((test) => test.result().note || process.env.CI)
      .map((test) => `skipped: ${test.fullName}: ${test.result().note ?? 'no reason given'}\n`);
    console.log(
      `${skips.join('')}${passed.length} passed, ${failed.length} failed, ${skipped.length} skipped`,
    );
    if (process.env.CI && skipped.length > 0) process.exitCode = 1;

    if (!process.env.HWC_FAILURES) return;
    const failures = [
      ...failed.flatMap((test) =>
        test
          .result()
          .errors.map((error) =>
            describeFailure(`${test.module.relativeModuleId} > ${test.fullName}`, error),
          ),
      ),
      // A hook's error belongs to its suite or its file.
      ...modules.flatMap((module) =>
        [module, ...module.children.allSuites()]
          .flatMap((suite) => suite.errors())
          .map((error) => describeFailure(module.relativeModuleId, error)),
      ),
      ...unhandledErrors.map((error) => describeFailure(`unhandled in ${error.VITEST_TEST_PATH}`, error)),
    ];
    appendFileSync(process.env.HWC_FAILURES, [...failures, ...skips.slice(0, 3)].join(''));
  }
}
