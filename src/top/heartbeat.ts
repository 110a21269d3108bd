const BEAT_MS = 2000;
// Beats are counted, and not time, so that a process that was stopped or starved does not give up when it runs again.
const PATIENCE_BEATS = 10;

/** Asks again and again whether someone still takes our output. After 20 s with no answer, it hangs up as a terminal would. */
export class Heartbeat {
  private unanswered = 0;
  private readonly timer: NodeJS.Timeout;

  constructor(ask: () => void) {
    this.timer = setInterval(() => (++this.unanswered > PATIENCE_BEATS ? hangUp() : ask()), BEAT_MS).unref();
  }

  readonly answer = (): void => {
    this.unanswered = 0;
  };

  stop(): void {
    clearInterval(this.timer);
  }
}

export function hangUp(): void {
  process.kill(process.pid, 'SIGHUP');
}
