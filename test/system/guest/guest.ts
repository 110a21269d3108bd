import { copyFileSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { collect, host, type Machine, shell } from '../../support/machine.js';
import { WORKLOAD_NAME } from '../../support/workload-binary.js';
import { connectToAgent } from './agent-client.js';
import { type GuestOptions, qemuCommand } from './qemu.js';
import { createStage, imageOf, modelPmuModule, STAGE } from './stage.js';

/** A guest that boots before the tests of the current file or `describe`, and is gone after them. */
export function useGuest(options: GuestOptions): Machine {
  let agent: Awaited<ReturnType<typeof connectToAgent>>;
  let tearDown = async () => {};

  beforeAll(async () => {
    const image = imageOf(options.arch, options.kernel);
    const stage = createStage(options.arch);
    if (options.pmu) copyFileSync(modelPmuModule(options.kernel), join(stage, 'model_pmu.ko'));
    const console = join(stage, 'console.log');
    // The signal ends QEMU even when the test runner is killed.
    const command = ['setpriv', '--pdeathsig', 'KILL', ...qemuCommand(options, { image, stage, console })];
    const qemu = await host.spawn(command);
    tearDown = async () => {
      qemu.kill('SIGKILL');
      await qemu.exited;
      rmSync(stage, { recursive: true });
    };

    const complaints = collect(qemu.stderr);
    agent = await connectToAgent(qemu, () => {
      const lastWords = existsSync(console) ? readFileSync(console, 'utf8').slice(-3000) : '';
      return new Error(`the ${options.arch} guest ended:\n${complaints()}${lastWords}`);
    });
    if (options.pmu) await shell(machine, `insmod ${STAGE}/model_pmu.ko model=${options.pmu}`);
  });
  afterAll(() => tearDown());

  const machine: Machine = {
    cli: () => [`${STAGE}/node`, `${STAGE}/bin/hwc-exporter.js`],
    workloadBinary: () => `${STAGE}/${WORKLOAD_NAME}`,
    spawn: (command, spawnOptions) => agent.spawn(command, spawnOptions),
    get: (url) => agent.get(url),
    sleep: (ms) => agent.sleep(ms),
  };
  return machine;
}
