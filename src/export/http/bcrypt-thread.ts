import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';

/** A thread takes about 10 MB, and is rarely needed once the scrapers' passwords are known. */
const IDLE_MS = 5000;

// The thread's code is a string, so that it runs the same from the sources, the compiled files and a bundle.
const PROGRAM = `
  const { parentPort, workerData } = require('node:worker_threads');
  const { compareSync } = require(workerData);
  parentPort.on('message', ([password, hash]) => parentPort.postMessage(compareSync(password, hash)));
`;

/** Checks passwords off the main thread, where bcrypt would hold up the sampler for 100 ms at a time. */
export class BcryptThread {
  private worker: Worker | undefined;
  private idle: NodeJS.Timeout | undefined;

  /** Calls must not overlap. */
  async matches(password: string, hash: string): Promise<boolean> {
    clearTimeout(this.idle);
    const worker = this.worker ?? this.start();
    worker.postMessage([password, hash]);
    const answer = once(worker, 'message');
    worker.unref();
    const [matches] = await answer;
    this.idle = setTimeout(() => {
      this.worker = undefined;
      worker.terminate();
    }, IDLE_MS).unref();
    return matches === true;
  }

  private start(): Worker {
    const workerData = createRequire(import.meta.url).resolve('bcryptjs');
    this.worker = new Worker(PROGRAM, { eval: true, workerData, execArgv: [] }).on('error', () => {
      this.worker = undefined;
    });
    return this.worker;
  }
}
