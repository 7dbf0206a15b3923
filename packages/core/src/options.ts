import { HeadraceError } from './errors.ts';
import { suggest } from './suggest.ts';

interface OptionValues {
  string: string;
  number: number;
  integer: number;
  boolean: boolean;
  /** As text, a list is separated by commas. */
  list: readonly string[];
  /** Bytes. As text, `4096`, `64KB` or `1.5GiB`. */
  size: number;
}

// Spelled out, since `keyof` would put a private name into a connector's declaration files.
export type OptionType = 'string' | 'number' | 'integer' | 'boolean' | 'list' | 'size';

/** One option of a connector, or one parameter of a pipeline. */
export interface Option {
  readonly type: OptionType;
  readonly description?: string;
  readonly choices?: readonly string[];
  readonly min?: number;
  /** An option is required unless it has a default or is optional. */
  readonly default?: OptionValues[OptionType];
  readonly optional?: boolean;
  /** A secret is never printed or stored. */
  readonly secret?: boolean;
}

/** Options by camelCase name. A bare type is short for a required option of that type. */
export type OptionsSpec = Readonly<Record<string, Option | OptionType>>;

type ValueOf<O> = O extends OptionType
  ? OptionValues[O]
  : O extends Option
    ? | (O extends { choices: readonly (infer Choice)[] } ? Choice : OptionValues[O['type']])
      | (O extends { optional: true } ? undefined : never)
    : never;

/** The values that `parseOptions` returns for a spec. */
export type OptionsOf<S extends OptionsSpec> = { readonly [Name in keyof S]: ValueOf<S[Name]> };

/** Options as given: typed values from code, or text from a flag or a URL. */
export type GivenOptions = Readonly<Record<string, unknown>>;

const UNITS: Readonly<Record<string, number>> = { '': 0, k: 1, m: 2, g: 3, t: 4 };
const BOOLEANS = new Map<unknown, boolean>([
  [true, true],
  ['true', true],
  [false, false],
  ['false', false],
]);

const TYPES: Record<OptionType, { expected: string; read(given: unknown): unknown }> = {
  string: { expected: 'text', read: (given) => (typeof given === 'string' ? given : undefined) },
  number: { expected: 'a number', read: (given) => readNumber(given, Number.isFinite) },
  integer: { expected: 'a whole number', read: (given) => readNumber(given, Number.isSafeInteger) },
  boolean: { expected: 'true or false', read: (given) => BOOLEANS.get(given) },
  list: { expected: 'a list of names', read: readList },
  size: { expected: 'a size such as 64MB', read: readSize },
};

/**
 * Checks `given` against `spec`, converts text to the declared types and fills in defaults.
 * `owner` names whose options these are, for errors.
 */
export function parseOptions<const S extends OptionsSpec>(
  spec: S,
  given: object,
  owner: string,
): OptionsOf<S> {
  const values = given as GivenOptions;
  const names = Object.keys(spec);
  for (const name of Object.keys(values)) {
    if (names.includes(name) || values[name] === undefined) continue;
    throw new HeadraceError('INVALID_OPTION', `${owner} does not take "${name}".`, {
      hint: suggest(name, names) ?? `It takes: ${names.join(', ') || 'nothing'}.`,
    });
  }
  const parsed = optionEntries(spec).map(([name, option]) => [
    name,
    parseOption(
      option,
      Object.hasOwn(values, name) ? values[name] : undefined,
      `${owner}: "${name}"`,
    ),
  ]);
  return Object.freeze(Object.fromEntries(parsed)) as OptionsOf<S>;
}

/** The options of a spec, with the short forms written out. */
export function optionEntries(spec: OptionsSpec): [name: string, option: Option][] {
  return Object.entries(spec).map(([name, option]) => [
    name,
    typeof option === 'string' ? { type: option } : option,
  ]);
}

/** The part of `given` that `spec` declares, for options that several connectors share out. */
export function pickOptions(spec: OptionsSpec, given: GivenOptions): GivenOptions {
  return Object.fromEntries(Object.entries(given).filter(([name]) => Object.hasOwn(spec, name)));
}

function parseOption(option: Option, given: unknown, label: string): unknown {
  const refuse = (problem: string, hint = option.description): HeadraceError =>
    new HeadraceError('INVALID_OPTION', `${label} ${problem}.`, { hint });
  if (!Object.hasOwn(TYPES, option.type)) {
    throw refuse(`has the unknown type "${option.type}"; use ${Object.keys(TYPES).join(', ')}`);
  }
  if (given === undefined) {
    if (option.default !== undefined || option.optional) return option.default;
    throw refuse('is required');
  }
  const type = TYPES[option.type];
  const value = type.read(given);
  const not = option.secret || typeof given !== 'string' ? '' : `, not "${given}"`;
  if (value === undefined) throw refuse(`must be ${type.expected}${not}`);
  if (option.choices && !option.choices.includes(value as string)) {
    throw refuse(
      `must be one of ${option.choices.join(', ')}${not}`,
      suggest(value as string, option.choices),
    );
  }
  if (option.min !== undefined && (value as number) < option.min) {
    throw refuse(`must be at least ${option.min}${not}`);
  }
  return value;
}

function readNumber(given: unknown, fits: (value: unknown) => boolean): unknown {
  const value = typeof given === 'string' && given.trim() !== '' ? Number(given) : given;
  return fits(value) ? value : undefined;
}

function readList(given: unknown): unknown {
  if (given === '') return [];
  if (typeof given === 'string') return given.split(',').map((item) => item.trim());
  return Array.isArray(given) && given.every((item) => typeof item === 'string')
    ? given
    : undefined;
}

function readSize(given: unknown): number | undefined {
  if (typeof given === 'number') return given >= 0 ? given : undefined;
  const match = typeof given === 'string' && /^(\d+(?:\.\d+)?) ?(?:([kmgt])(i)?)?b?$/i.exec(given);
  if (!match) return undefined;
  const [, amount, unit = '', binary] = match;
  return Math.round(Number(amount) * (binary ? 1024 : 1000) ** UNITS[unit.toLowerCase()]!);
}
