/** Runs jobs one after another. A job that fails rejects its own promise, and the next one still runs. */
export class SerialQueue {
  private last: Promise<void> = Promise.resolve();

  run<Result>(job: () => Promise<Result>): Promise<Result> {
    const result = this.last.then(job);
    const ignore = (): void => {};
    this.last = result.then(ignore, ignore);
    return result;
  }

  /** Resolves when every job queued so far has ended. */
  get idle(): Promise<void> {
    return this.last;
  }
}
