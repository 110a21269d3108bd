import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, vi } from 'vitest';
import { collect, host, shell, start } from '../../support/machine.js';
import { temporaryTree, writeFiles } from '../../support/tree.js';
import { PODMAN, podman } from './podman.js';
import { setUpTool } from './tools.js';

export const IMAGE = 'localhost/hwc-exporter:containerd';
const SANDBOX_IMAGE = 'localhost/hwc-exporter:sandbox';
const PATIENCE = { timeout: 60_000, interval: 100 };

const configOf = (folder: string) => `version = 2
root = "/run/containerd-root"
grpc.address = "${folder}/containerd.sock"
disabled_plugins = ["io.containerd.internal.v1.opt"]
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "${SANDBOX_IMAGE}"
restrict_oom_score_adj = true
cni.conf_dir = "${folder}/cni"
`;

/** Names the image, and makes one on its layers that only sleeps, as a pod's sandbox does. */
async function prepareImages(image: string) {
  const container = await podman('create', '--pull=never', '--network=none', image);
  await podman('commit', '--quiet', '--change=ENTRYPOINT ["sleep", "infinity"]', container, SANDBOX_IMAGE);
  await podman('rm', container);
  await podman('tag', image, IMAGE);
}

async function connect(socket: string) {
  const folder = await setUpTool('cri-client');
  const require = createRequire(`${folder}/`);
  const grpc = require('@grpc/grpc-js');
  const definition = require('@grpc/proto-loader').loadSync(join(folder, 'api.proto'), { enums: String });
  const services = grpc.loadPackageDefinition(definition).runtime.v1;
  const clients = ['RuntimeService', 'ImageService'].map(
    (name) => new services[name](`unix://${socket}`, grpc.credentials.createInsecure()),
  );
  onTestFinished(() => {
    for (const client of clients) client.close();
  });
  return (method: string, request: object) => {
    const client = clients.find((each) => method in each);
    return promisify(client[method]).call(client, request);
  };
}

/** A containerd of the current test's own, which has this image of Podman's as `IMAGE`. `cri` calls a method of CRI. */
export async function startContainerd(image: string) {
  const folder = temporaryTree();
  const socket = join(folder, 'containerd.sock');
  writeFiles(folder, { 'config.toml': configOf(folder) });
  // Its shims, its containers and all that it keeps in /run go with these namespaces.
  const daemon = await start([
    ...['setpriv', '--pdeathsig', 'KILL', 'unshare', '--mount', '--pid', '--mount-proc', '--kill-child'],
    ...['sh', '-ec', 'mount -t tmpfs run /run; containerd --config "$0" & wait', join(folder, 'config.toml')],
  ]);
  const log = collect(daemon.stderr);
  await prepareImages(image);
  await vi.waitFor(() => {
    if (!log().includes('successfully booted')) throw new Error(`containerd has not started:\n${log()}`);
  }, PATIENCE);
  const save = [...PODMAN, 'save', '--quiet', '--multi-image-archive', IMAGE, SANDBOX_IMAGE];
  await shell(
    host,
    'socket=$1; shift; "$@" | ctr --address "$socket" -n k8s.io images import -',
    socket,
    ...save,
  );
  const cri = await connect(socket);
  // CRI learns of an image a moment after the import.
  for (const name of [IMAGE, SANDBOX_IMAGE])
    await vi.waitFor(
      async () => expect(await cri('ImageStatus', { image: { image: name } })).toHaveProperty('image.id'),
      PATIENCE,
    );
  return { cri, folder };
}

/** A container's log, without the time and stream that the runtime puts before each line. */
export const readContainerLog = (file: string) => readFileSync(file, 'utf8').replace(/^(?:\S+ ){3}/gm, '');
