/** A glob of a million files may have something to say of each. */
const MAX_NOTICES = 50;
/** The limit starts anew this often, so that a run that never ends does not fall silent. */
const PERIOD_MS = 3_600_000;

/** Passes each distinct notice on once in a period, and keeps the first ones for the result. */
export class Notices {
  readonly #kept = new Set<string>();
  readonly #seen = new Set<string>();
  readonly #show: (message: string) => void;
  #since = performance.now();

  constructor(show: (message: string) => void) {
    this.#show = show;
  }

  get all(): string[] {
    return [...this.#kept];
  }

  add(message: string): void {
    if (performance.now() - this.#since > PERIOD_MS) {
      this.#seen.clear();
      this.#since = performance.now();
    }
    if (this.#seen.has(message) || this.#seen.size > MAX_NOTICES) return;
    const shown = this.#seen.size < MAX_NOTICES ? message : 'Further notices are left out.';
    this.#seen.add(shown);
    if (this.#kept.size <= MAX_NOTICES) this.#kept.add(shown);
    this.#show(shown);
  }
}
