const ORIGINS = Symbol.for('headrace.origins');

/** Where one element was read. It is plain data, and the engine can turn it into file and line. */
export interface Origin {
  /** Names the source and the part. Opaque; the elements of one part share the same object. */
  readonly input: unknown;
  readonly position: number;
}

interface Origins {
  readonly input: unknown;
  readonly positions: ArrayLike<number>;
  /** In place of `input`, for elements from many parts: one for each. */
  readonly inputs?: readonly unknown[];
}

type Traced = object & { [ORIGINS]?: Origins };

/**
 * Notes where in its part each element of `batch` begins, so that an error further down the
 * pipeline can name the line. A source that does this also implements `locate`.
 */
export function withPositions<B extends object>(batch: B, positions: ArrayLike<number>): B {
  return setOrigins(batch, undefined, positions);
}

/** Where the element at `index` was read, if that is known. */
export function originOf(batch: object, index: number): Origin | undefined {
  const origins = (batch as Traced)[ORIGINS];
  if (!origins) return undefined;
  const input = origins.inputs ? origins.inputs[index] : origins.input;
  return { input, position: origins.positions[index]! };
}

/** Gives `batch` the origins of `parent`. `indices` says which of its elements each came from. */
export function inheritOrigin<B extends object>(
  batch: B,
  parent: object,
  indices?: readonly number[],
): B {
  const origins = (parent as Traced)[ORIGINS];
  if (!origins) return batch;
  const positions = indices ? indices.map((i) => origins.positions[i]!) : origins.positions;
  const { input, inputs } = origins;
  if (!inputs) return setOrigins(batch, input, positions);
  return setMixedOrigins(batch, indices ? indices.map((i) => inputs[i]) : inputs, positions);
}

/** For a batch of elements from many parts. An element whose input is undefined has no origin. */
export function setMixedOrigins<B extends object>(
  batch: B,
  inputs: readonly unknown[],
  positions: ArrayLike<number>,
): B {
  const value: Origins = { input: null, inputs, positions };
  return Object.defineProperty(batch, ORIGINS, { value, configurable: true });
}

/** For runners: says which input a freshly read batch is from, unless it came with origins. */
export function setOriginInput(batch: object, input: unknown): void {
  const origins = (batch as Traced)[ORIGINS];
  if (origins && origins.input === undefined) setOrigins(batch, input, origins.positions);
}

function setOrigins<B extends object>(batch: B, input: unknown, positions: ArrayLike<number>): B {
  return Object.defineProperty(batch, ORIGINS, { value: { input, positions }, configurable: true });
}
