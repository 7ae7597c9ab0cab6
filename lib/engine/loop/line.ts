/** A place in a {@link Line}. */
export interface Spot<T> {
  readonly value: T;
  before: Spot<T> | undefined;
  after: Spot<T> | undefined;
}

/**
 * First in, first out, and each operation takes the same time however long it is. Neither an array's
 * `shift` nor the first entry of a Set does.
 */
export class Line<T> {
  #first: Spot<T> | undefined;
  #last: Spot<T> | undefined;

  get first(): T | undefined {
    return this.#first?.value;
  }

  push(value: T): Spot<T> {
    const spot: Spot<T> = { value, before: this.#last, after: undefined };
    if (this.#last) this.#last.after = spot;
    else this.#first = spot;
    return (this.#last = spot);
  }

  shift(): T | undefined {
    const spot = this.#first;
    if (spot) this.remove(spot);
    return spot?.value;
  }

  /** `spot` must still be in this line. */
  remove(spot: Spot<T>): void {
    const { before, after } = spot;
    if (before) before.after = after;
    else this.#first = after;
    if (after) after.before = before;
    else this.#last = before;
    spot.before = spot.after = undefined;
  }
}
