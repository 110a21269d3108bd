import type { RateLimit } from './web-config.js';

/** A token bucket that starts full, and that all clients share. */
export class RateLimiter {
  private tokens: number;
  private filledMs: number | undefined;

  constructor(private readonly limit: RateLimit) {
    this.tokens = limit.burst;
  }

  /** Takes a token and gives 0, or else gives the time until there is one. */
  waitMs(nowMs: number): number {
    const { burst, intervalMs } = this.limit;
    this.tokens = Math.min(burst, this.tokens + (nowMs - (this.filledMs ?? nowMs)) / intervalMs);
    this.filledMs = nowMs;
    if (this.tokens < 1) return (1 - this.tokens) * intervalMs;
    this.tokens--;
    return 0;
  }
}
