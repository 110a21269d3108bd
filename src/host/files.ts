import { closeSync, openSync, readdirSync, readFileSync, readSync } from 'node:fs';

// The kernel's files vanish with their task, cgroup or CPU, and many are closed to other users.
// So nothing here throws: what cannot be read is undefined.

const scratch = Buffer.allocUnsafeSlow(128 * 1024);

/**
 * What one read gives, which is all of a sysfs attribute or of a task's file.
 * The bytes are valid only until the next read of this module.
 */
export function readRecord(path: string | Buffer): Buffer | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    return scratch.subarray(0, readSync(descriptor, scratch, 0, scratch.length, null));
  } catch {
    return undefined;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

export function readValue(path: string | Buffer): string | undefined {
  return readRecord(path)?.toString().trim();
}

export function readInteger(path: string): number | undefined {
  const text = readValue(path);
  return text !== undefined && /^-?\d+$/.test(text) ? Number(text) : undefined;
}

/** For tables, which the kernel hands out a page at a time. */
export function readLines(path: string | Buffer): string[] {
  try {
    return readFileSync(path, 'utf8').split('\n');
  } catch {
    return [];
  }
}

export function listDirectory(path: string): string[] {
  try {
    return readdirSync(path);
  } catch {
    return [];
  }
}

/** The words after `key` in a file of `key value…` lines, such as a task's `status` or a cgroup's `cpu.stat`. */
export function valuesOf(text: string, key: string): string[] {
  const start = `\n${text}`.indexOf(`\n${key}`);
  if (start < 0) return [];
  const end = text.indexOf('\n', start);
  return text
    .slice(start + key.length, end < 0 ? undefined : end)
    .trim()
    .split(/\s+/);
}
