import {
  HeadraceError,
  parseOptions,
  pickOptions,
  type Connector,
  type Connectors,
  type GivenOptions,
  type OptionsOf,
  type OptionsSpec,
  type Row,
  type Sink,
  type Source,
} from '@headrace/core';
import { schemeOf } from '@headrace/core/internal';

/** The connector that reads and writes a location by itself. Undefined for a location of files. */
export async function connectorAt(
  location: string,
  connectors: Connectors,
): Promise<Connector | undefined> {
  const scheme = schemeOf(location);
  const connector = scheme === undefined ? undefined : await connectors.forScheme(scheme);
  return connector?.fileSystem ? undefined : connector;
}

export async function sourceAt(
  connector: Connector,
  location: string,
  flags: GivenOptions,
): Promise<Source<Row>> {
  if (!connector.source) throw unsupported(location, 'read');
  return connector.source(...bindOptions(connector.readOptions ?? {}, location, flags));
}

export async function sinkAt(
  connector: Connector,
  location: string,
  flags: GivenOptions,
): Promise<Sink<Row>> {
  if (!connector.sink) throw unsupported(location, 'written');
  return connector.sink(...bindOptions(connector.writeOptions ?? {}, location, flags));
}

/** Takes the options that `spec` declares out of a location's query. */
export function takeOptions(
  spec: OptionsSpec,
  location: string,
): { location: string; options: GivenOptions } {
  const [base = '', ...query] = location.split('?');
  const options: Record<string, unknown> = {};
  const rest: string[] = [];
  for (const pair of query.join('?').split('&').filter(Boolean)) {
    const [key = '', ...value] = pair.split('=');
    const name = key.replace(/[-_](\w)/g, (_, letter: string) => letter.toUpperCase());
    if (Object.hasOwn(spec, name))
      options[name] = value.length > 0 ? decode(value.join('=')) : true;
    else rest.push(pair);
  }
  return { location: rest.length > 0 ? `${base}?${rest.join('&')}` : base, options };
}

/** What a location says wins over flags, which serve both ends. */
function bindOptions(
  spec: OptionsSpec,
  url: string,
  flags: GivenOptions,
): [string, OptionsOf<OptionsSpec>] {
  const { location, options } = takeOptions(spec, url);
  return [location, parseOptions(spec, { ...pickOptions(spec, flags), ...options }, location)];
}

/** People type queries as they are, so `+` stays a plus, and a `%` that escapes nothing stays too. */
function decode(text: string): string {
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}

function unsupported(location: string, how: string): HeadraceError {
  return new HeadraceError(
    'INVALID_OPTION',
    `${location.split('?')[0]!} cannot be ${how} by its connector.`,
    {
      hint: 'See what each connector offers with: headrace connectors',
    },
  );
}
