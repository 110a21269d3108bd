import { once } from '../support/memo.js';
import { type Errno, loadKernel } from './kernel.js';

/**
 * The root of a tracefs that is attached to no directory, so that only this process sees it and nothing is
 * left behind. It is undefined without CAP_SYS_ADMIN, and before Linux 5.2.
 */
export const privateTracefs = once((): string | undefined => {
  const descriptor = loadKernel<{ mountTracefs(): number | Errno }>().mountTracefs();
  return descriptor < 0 ? undefined : `/proc/self/fd/${descriptor}`;
});
