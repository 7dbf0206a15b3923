import type { Shape } from './data.ts';

export interface Setting {
  /** A folder for generated input, which is kept, and for output. It is the working directory. */
  readonly folder: string;
  readonly rows: number;
  readonly runs: number;
  readonly shapes: readonly Shape[];
  /** Also time the tools that users would otherwise choose. */
  readonly peers: boolean;
}

/** One measured figure, and the bound that it must keep. */
export interface Figure {
  readonly name: string;
  /** The shape of the input, for work that is measured on each. */
  readonly shape?: Shape;
  readonly value: number;
  readonly unit: '×' | 'MB' | 'bytes' | 's' | '%';
  readonly atMost?: number;
  readonly atLeast?: number;
  /** What we would like it to be. To miss that is no failure. */
  readonly aim?: number;
  /** The two times of which it is the ratio. */
  readonly times?: readonly [Time, Time];
  /** Anything else that it was worked out from. */
  readonly detail?: string;
}

/** The median of a contender's runs. */
export interface Time {
  readonly name: string;
  readonly seconds: number;
  readonly runs: number;
}

/** A benchmark checks its output first, and throws if that is wrong. */
export type Benchmark = (setting: Setting) => AsyncIterable<Figure>;

export function meetsBound({ value, atMost = Infinity, atLeast = -Infinity }: Figure): boolean {
  return value <= atMost && value >= atLeast;
}

export function amountOf({ value, unit }: Figure): string {
  if (unit === '×') return value.toFixed(2);
  return `${value.toFixed(unit === 's' || unit === '%' ? 1 : 0)} ${unit}`;
}

export function boundOf({ atMost, atLeast }: Figure): string {
  if (atMost !== undefined) return `≤ ${atMost}`;
  return atLeast === undefined ? '' : `≥ ${atLeast}`;
}

export function basisOf({ times, detail = '' }: Figure): string {
  return times?.map((time) => `${time.name} ${seconds(time.seconds)}`).join(' ÷ ') ?? detail;
}

export function seconds(value: number): string {
  return `${value.toFixed(value < 1 ? 3 : 2)} s`;
}
