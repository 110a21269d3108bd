import { createHmac, randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { BcryptThread } from './bcrypt-thread.js';

export type Verdict = 'right' | 'wrong' | 'busy';

const MAX_WAITING = 16;
/** This keeps one client's guesses from filling the queue. */
const MAX_WAITING_PER_CLIENT = 4;
/** A pause after each wrong password keeps guessing to a quarter of a core, which matters under a CPU quota. */
const REST_FACTOR = 3;
const LONGEST_REST_MS = 2000;

function credentialsOf(authorization: string): { user: string; password: string } | undefined {
  const encoded = /^basic +(\S+)$/i.exec(authorization)?.[1] ?? '';
  const text = Buffer.from(encoded, 'base64').toString();
  const colon = text.indexOf(':');
  return colon < 0 ? undefined : { user: text.slice(0, colon), password: text.slice(colon + 1) };
}

/** Checks basic authentication, one hash at a time. A password that was right is not hashed again. */
export class Passwords {
  /** Credentials are kept only as digests under this key, which also makes the time of a lookup tell nothing. */
  private readonly key = randomBytes(32);
  private readonly rightByUser = new Map<string, string>();
  private readonly waiting = new Map<string, { client: string; verdict: Promise<Verdict> }>();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly users: ReadonlyMap<string, string>,
    private readonly bcrypt: Pick<BcryptThread, 'matches'> = new BcryptThread(),
  ) {}

  async check(authorization: string, client: string): Promise<Verdict> {
    const credentials = credentialsOf(authorization);
    if (!credentials) return 'wrong';
    const { user, password } = credentials;
    const digest = this.digest(`${user}:${password}`).toString('base64');
    if (this.rightByUser.get(user) === digest) return 'right';
    const same = this.waiting.get(digest);
    if (same) return same.verdict;
    const own = [...this.waiting.values()].filter((other) => other.client === client);
    if (this.waiting.size >= MAX_WAITING || own.length >= MAX_WAITING_PER_CLIENT) return 'busy';

    const verdict = this.verify(user, password);
    this.waiting.set(digest, { client, verdict });
    try {
      if ((await verdict) === 'right') this.rightByUser.set(user, digest);
      return verdict;
    } finally {
      this.waiting.delete(digest);
    }
  }

  private verify(user: string, password: string): Promise<Verdict> {
    let restMs = 0;
    const verdict = this.queue.then(async (): Promise<Verdict> => {
      const startMs = performance.now();
      const decoy = this.decoyFor(user);
      const matches = await this.bcrypt.matches(password, this.users.get(user) ?? decoy);
      if (matches && this.users.has(user)) return 'right';
      restMs = Math.min((performance.now() - startMs) * REST_FACTOR, LONGEST_REST_MS);
      return 'wrong';
    });
    this.queue = verdict.catch(() => {}).then(() => setTimeout(restMs, undefined, { ref: false }));
    return verdict;
  }

  /** An unknown name always takes the time of the same real user, whatever the costs of the hashes. */
  private decoyFor(user: string): string {
    const hashes = [...this.users.values()];
    return hashes[this.digest(user).readUInt32BE() % hashes.length] ?? '';
  }

  private digest(text: string): Buffer {
    return createHmac('sha256', this.key).update(text).digest();
  }
}
