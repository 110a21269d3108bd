import { expect, onTestFinished, test } from 'vitest';
import { type Machine, shell } from '../../support/machine.js';
import { setModel } from '../guest/model-pmu.js';
import { STAGE } from '../guest/stage.js';
import { expectWithin } from '../support/counts.js';
import { SOFTWARE_PASSES, verify } from '../support/verify.js';

export function testVerifyOnArm(machine: Machine) {
  test('instructions and cycles pass, and the events that it lacks have their reason', async () => {
    const { status, engine, outcomes, check } = await verify([], { machine });
    expect(outcomes).toEqual({
      'instructions:u': 'pass',
      'cycles:u': 'pass',
      'branches:u': 'unsupported',
      'branch-misses:u': 'unsupported',
      'cache-references:u': 'unsupported',
      'cache-misses:u': 'unsupported',
      ...SOFTWARE_PASSES,
    });
    const { counted, expected } = check('instructions:u');
    expectWithin(0.1, counted, expected.value);
    expect({ status, engine }).toEqual({ status: 0, engine: 'bpf' });
  });

  test('the loops that this PMU cannot check run the instructions that they should', async () => {
    const script = `
      const addon = { exports: {} };
      process.dlopen(addon, '${STAGE}/build/Release/hwc.node');
      const lengths = [];
      for (const routine of ['add', 'predictable-branches', 'random-branches', 'chase']) {
        const thread = addon.exports.startWorkloadThread('test');
        const work = await new Promise((done) => thread.run(routine, 50, 4096, Int32Array.of(0), done));
        thread.close();
        lengths.push(work.cpuNs / work.rounds / 2);
      }
      console.log(JSON.stringify(lengths));`;
    // This guest's clock advances two nanoseconds for each instruction.
    const lengths = JSON.parse(
      await shell(machine, '"$1" --input-type=module -e "$2"', `${STAGE}/node`, script),
    );
    // Half of the random branches fall through to eight more instructions.
    expect(lengths.map(Math.round)).toEqual([10, 7, 11, 3]);
  });
}

/** The model's counts follow time, and not the work. */
export function testVerifyOnModel(machine: Machine) {
  test('doctor --verify fails the hardware events, a muted one too, with the status 1', async () => {
    onTestFinished(() => setModel(machine, { muted: [] }));
    await setModel(machine, { muted: ['cache-references'] });
    const { status, outcomes, check } = await verify(['--engine', 'perf'], { machine });
    expect(outcomes).toMatchObject({
      'branch-misses:u': 'fail',
      'cache-references:u': 'fail',
      ...SOFTWARE_PASSES,
    });
    expect(check('cache-references:u').counted).toBe(0);
    expect(status).toBe(1);
  });
}
