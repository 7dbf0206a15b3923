export {
  ExactNumber,
  HeadraceError,
  type Reject,
  type Row,
  type RowOf,
  type SchemaSpec,
} from '@headrace/core';
export * from '@headrace/engine';
export * from '@headrace/pipeline';
