import { redact } from './redact.ts';

const BRAND = Symbol.for('headrace.error');

export interface HeadraceErrorOptions {
  /** What to do next, as a sentence. It follows the message on a line of its own. */
  readonly hint?: string;
  /** True when the same call may succeed later. Only such errors are retried. */
  readonly transient?: boolean;
  readonly cause?: unknown;
}

/**
 * An error that a user can act on: the message says what and where, the hint says what to do, and
 * `code` stays the same from release to release. Passwords in URLs are masked.
 *
 * Codes are UPPER_SNAKE_CASE. `INVALID_OPTION` means wrong usage, and makes the CLI exit with 2.
 */
export class HeadraceError extends Error {
  override readonly name = 'HeadraceError';
  readonly code: string;
  readonly hint: string | undefined;
  readonly transient: boolean;

  constructor(
    code: string,
    message: string,
    { hint, transient, cause }: HeadraceErrorOptions = {},
  ) {
    super(redact(message), cause === undefined ? undefined : { cause });
    this.code = code;
    this.hint = hint === undefined ? undefined : redact(hint);
    this.transient = transient ?? false;
    Object.defineProperty(this, BRAND, { value: true });
  }

  /** Two copies of this package can meet in one process, so `instanceof` goes by brand. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  if (thrown instanceof AggregateError && thrown.message === '') return messageOf(thrown.errors[0]);
  return thrown instanceof Error ? thrown.message : String(thrown);
}

/** The `code` of anything that was thrown, such as Node's `ENOENT`. */
export function codeOf(thrown: unknown): string | undefined {
  const code = (thrown as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}
