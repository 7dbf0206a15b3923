import { HeadraceError } from '@headrace/core';

/** The version of all that windows and keys keep between epochs: cursors, and carried records. */
export const FORMAT = 1;

/** Data that an earlier epoch stored, if it did. Its format vouches for its type. */
export function stored<T extends { readonly format: number }>(found: T | undefined): T | undefined {
  if (found === undefined || found.format === FORMAT) return found;
  throw new HeadraceError(
    'STATE_TOO_NEW',
    `The state of a step has format ${found.format}, and this version reads format ${FORMAT}.`,
    { hint: 'Resume with the version that began the run, or start over with --fresh.' },
  );
}
