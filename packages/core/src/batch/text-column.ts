/**
 * Cells as spans of the bytes that were read, so that a copy allocates nothing per row. Each span
 * is valid UTF-8 and holds the canonical text (see `formatValue`) of a value of the column's type.
 * The reader has checked that, and writers rely on it.
 */
export interface TextColumn {
  readonly kind: 'text';
  readonly bytes: Uint8Array;
  /** Where each cell begins, or -1 for null. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}
