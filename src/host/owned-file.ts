import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';

const LARGEST_BYTES = 8 * 1024 * 1024;

/**
 * A file in a folder that another user may control. It is undefined unless the file is regular, of a sane size and,
 * if `owner` is given, that user's. So a pipe cannot block us, and a link cannot make us read someone else's file.
 */
export function readOwnedFile(path: string, owner: number | undefined): string | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW);
    const stats = fstatSync(descriptor);
    if (!stats.isFile() || stats.size > LARGEST_BYTES || stats.uid !== (owner ?? stats.uid)) return undefined;
    const bytes = Buffer.allocUnsafe(stats.size);
    return bytes.toString('utf8', 0, readSync(descriptor, bytes));
  } catch {
    return undefined;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
