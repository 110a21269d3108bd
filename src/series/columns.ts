/** Rows of numbers in one array, so that a snapshot is a single copy and a read allocates nothing. */
export class Columns {
  cells = new Float64Array(0);

  /** A new row is filled with `blank`. */
  constructor(
    readonly width: number,
    private readonly blank: number,
  ) {}

  /** Makes room for the row if it is new. */
  clearRow(row: number): void {
    const end = (row + 1) * this.width;
    if (end > this.cells.length) {
      const grown = new Float64Array(end * 2);
      grown.set(this.cells);
      this.cells = grown;
    }
    this.cells.fill(this.blank, end - this.width, end);
  }

  moveRow(from: number, to: number): void {
    this.cells.copyWithin(to * this.width, from * this.width, (from + 1) * this.width);
  }

  copyOfRows(count: number): Float64Array {
    return this.cells.slice(0, count * this.width);
  }
}
