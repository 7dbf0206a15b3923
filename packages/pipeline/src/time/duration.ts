import { invalidPipeline } from '../user-code.ts';

/** A number of seconds, or text with a unit: `'250ms'`, `'90s'`, `'5m'`, `'1.5h'`, `'7d'`. */
export type Duration = number | `${number}${keyof typeof UNITS}`;

const UNITS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const WITH_UNIT = /^(-?\d+(?:\.\d+)?)(ms|s|m|h|d)$/;
/** Keeps the end of any window within the years that a `Date` can hold. */
const LONGEST = 365_000 * UNITS.d;

/** Whole milliseconds, no fewer than `least`. `what` names the option. */
export function millisecondsIn(duration: Duration, what: string, least = 1): number {
  const [, amount, unit] = typeof duration === 'string' ? (WITH_UNIT.exec(duration) ?? []) : [];
  const exact =
    typeof duration === 'number' ? duration * 1000 : Number(amount) * UNITS[unit as 's'];
  const milliseconds = Math.round(exact);
  if (milliseconds >= least && Math.abs(milliseconds) <= LONGEST) return milliseconds;
  const shown = typeof duration === 'string' ? `'${duration}'` : String(duration);
  const bound = least > 0 ? ' above 0' : least === 0 ? ' of 0 or more' : '';
  throw invalidPipeline(
    `${what} must be a duration${bound}, up to 1,000 years, not ${shown}.`,
    "Give a number of seconds, or text such as '250ms', '90s', '5m', '2h' or '7d'.",
  );
}
