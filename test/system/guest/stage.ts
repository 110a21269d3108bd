import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, cpSync, mkdtempSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { copyHostAddons, copyProduct } from '../../support/product.js';
import { compileWorkload, WORKLOAD_NAME } from '../../support/workload-binary.js';

export type Architecture = 'arm64' | 'amd64';

/** Where a guest sees its stage. */
export const STAGE = '/run/stage';

const here = (name: string) => fileURLToPath(new URL(name, import.meta.url));

function cachedFolder(script: string, ...args: string[]) {
  return execFileSync(here(script), args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] }).trim();
}

/** The releases of the kernel matrix. */
export const matrixKernels = () => cachedFolder('kernels.sh').split('\n');

export const imageOf = (arch: Architecture, kernel = '') => cachedFolder('image.sh', arch, kernel);

export const modelPmuModule = (kernel = '') =>
  join(cachedFolder('model-pmu/build.sh', kernel), 'model_pmu.ko');

/** A new folder with all that a guest runs: Node, the agent, the product and the workload. */
export function createStage(arch: Architecture) {
  const native = arch === 'amd64';
  const workload = native ? compileWorkload('g++') : compileWorkload('aarch64-linux-gnu-g++', ['-static']);
  const addons = native ? undefined : cachedFolder('addons.sh');

  const stage = mkdtempSync(join(tmpdir(), 'hwc-stage-'));
  chmodSync(stage, 0o755);
  symlinkSync(native ? process.execPath : '/usr/bin/node', join(stage, 'node'));
  for (const name of ['agent.mjs', 'become-systemd.sh']) copyFileSync(here(name), join(stage, name));
  copyFileSync(workload, join(stage, WORKLOAD_NAME));
  copyProduct(stage);
  if (addons) cpSync(addons, join(stage, 'build/Release'), { recursive: true });
  else copyHostAddons(stage);
  return stage;
}
