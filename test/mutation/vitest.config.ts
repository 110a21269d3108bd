import { statSync } from 'node:fs';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import { targets } from './targets.js';

const folders = targets.flatMap(({ tests }) => tests);

/** A mutant's run ends at the first failure, so direct tests run first, and small files before large ones. */
class DirectTestsFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const rank = ({ moduleId }: TestSpecification) =>
      folders.findIndex((folder) => moduleId.includes(`/${folder}/`));
    const size = ({ moduleId }: TestSpecification) => statSync(moduleId).size;
    return files.toSorted((a, b) => rank(a) - rank(b) || size(a) - size(b));
  }
}

export default defineConfig({
  test: {
    env: { KUBERNETES_SERVICE_HOST: '', NODE_NAME: '' },
    include: folders.map((folder) => `${folder}/**/*.test.ts`),
    // These start processes or count on the real kernel, and a mutant does not reach another process.
    exclude: ['**/{addon,held-command,live}.test.ts'],
    // One worker then serves all the files of a mutant.
    isolate: false,
    sequence: { sequencer: DirectTestsFirst },
    testTimeout: 30_000,
  },
});
