import type { CodeOptions, SchemaOptions, StepContext, StepOptions } from '../step-options.ts';
import type { Duration } from '../time/duration.ts';
import type { EventTime } from '../time/event-time.ts';
import type { Sides } from '../transforms/side-input.ts';

/** What one key remembers. */
export interface KeyState<K, Value> {
  readonly key: K;
  /** Replace it, or change it in place. It must be something that can be stored. */
  value: Value;
  /** Forgets the key when this call ends, with no call of `expire`. */
  clear(): void;
}

export interface DeduplicateOptions<T> extends StepOptions {
  /** How long a key is kept after its last element. Input that never ends needs it. */
  readonly expireAfter?: Duration;
  /** With it, `expireAfter` is measured in event time. Without, by the run's clock. */
  readonly time?: EventTime<T>;
}

// eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- A function need not return.
type Emitted<U> = Iterable<U> | AsyncIterable<U> | Promise<Iterable<U> | void> | void;

/** A step that remembers something of each key. Write `initial` first, so that its type is inferred. */
export interface PerKey<T, K, Value, U, S extends Sides>
  extends DeduplicateOptions<T>, CodeOptions<S>, SchemaOptions {
  /** The state of a key that has none. */
  initial(key: K): Value;
  /** Called for a key's elements in source order. It returns or yields any number of outputs. */
  element(element: T, state: KeyState<K, Value>, ctx: StepContext<S>): Emitted<U>;
  /** Called when a key expires, as all do when the input ends. It gives outputs too. */
  expire?(state: Omit<KeyState<K, Value>, 'clear'>, ctx: StepContext<S>): Emitted<U>;
}

export type AnyPerKey = Omit<PerKey<unknown, unknown, unknown, unknown, Sides>, 'time'> &
  DeduplicateOptions<never>;
