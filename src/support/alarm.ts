/** A sleep that `ring` ends early. */
export class Alarm {
  private rung = false;
  private wake: (() => void) | undefined;

  readonly ring = (): void => {
    this.rung = true;
    this.wake?.();
  };

  /** Returns at once if it has rung since the last sleep. With `Infinity`, only a ring ends it. */
  async sleep(ms: number): Promise<void> {
    if (!this.rung) {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.wake = resolve;
        if (ms < Infinity) timer = setTimeout(resolve, Math.max(1, Math.ceil(ms)));
      });
      clearTimeout(timer);
    }
    this.rung = false;
  }
}
