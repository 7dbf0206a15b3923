import {
  HeadraceError,
  pickOptions,
  type Connector,
  type GivenOptions,
  type OptionsSpec,
} from '@headrace/core';
import { connectorAt, InstalledConnectors } from '@headrace/engine/internal';
import { parseLocation, watchOptions } from '@headrace/files/internal';
import type { Command } from 'commander';
import { addFlags, flagOf } from '../flags.ts';

export type Side = 'readOptions' | 'writeOptions';

export const connectors = new InstalledConnectors();

/** The installed connectors that load. One that does not says why when a location asks for it. */
async function loadAll(): Promise<{ name: string; connector: Connector }[]> {
  const loads = connectors.packages.map(async (owner) => ({
    name: owner.name,
    connector: await connectors.load(owner),
  }));
  return (await Promise.allSettled(loads)).flatMap((load) =>
    load.status === 'fulfilled' ? load.value : [],
  );
}

/**
 * Gives `command` a flag for each option of each connector, and returns their names. Connectors are
 * loaded only if the command line has a flag that the command does not know by itself.
 */
export async function addConnectorFlags(
  command: Command,
  sides: readonly Side[],
  args: readonly string[],
  wanted: (connector: Connector, option: string) => boolean = () => true,
): Promise<string[]> {
  const own = [...command.options];
  const isOwn = (arg: string): boolean => own.some((option) => option.long === arg.split('=')[0]);
  const helping = args[0] === 'help' && args[1] === command.name();
  const needed = args[0] === command.name() && args.some((arg) => /^-./.test(arg) && !isOwn(arg));
  for (const { name, connector } of helping || needed ? await loadAll() : []) {
    const options = sides.flatMap((side) => Object.entries(connector[side] ?? {}));
    for (const [option, spec] of options.filter(([option]) => wanted(connector, option))) {
      addFlags(command, { [option]: spec }, `Options of ${name}:`);
    }
  }
  return [...new Set(command.options.slice(own.length).map((option) => option.attributeName()))];
}

/** False for an option that makes a source unbounded, which only `copy` has a use for. */
export function isBounded(option: string): boolean {
  return !['watch', 'settle', 'follow'].includes(option);
}

/** The options that a location takes. For files, whose format shows only at run time, that of any format. */
export async function optionsAt(
  location: string,
  side: Side,
  flags: GivenOptions,
): Promise<OptionsSpec> {
  const connector = await connectorAt(location, connectors);
  if (connector) return connector[side] ?? {};
  if (Object.keys(flags).length === 0) return {};
  const forFiles = (await loadAll())
    .map((each) => each.connector)
    .filter((each) => 'fileSystem' in each || !('source' in each || 'sink' in each));
  return Object.fromEntries(
    forFiles
      .flatMap((each) =>
        Object.entries({ ...('fileSystem' in each && each.readOptions), ...each[side] }),
      )
      .filter(([name]) => side === 'readOptions' || !Object.hasOwn(watchOptions, name)),
  );
}

/** Writes the flags of a location's file system, such as --endpoint, into its query. */
export async function withFileSystemFlags(location: string, flags: GivenOptions): Promise<string> {
  const { scheme, path, query } = parseLocation(location);
  const connector = scheme === undefined ? undefined : await connectors.forScheme(scheme);
  if (!connector?.fileSystem) return location;
  const given = { ...pickOptions(connector.readOptions ?? {}, flags), ...query };
  const text = new URLSearchParams(given as Record<string, string>).toString();
  return text === '' ? location : `${path}?${text}`;
}

/** A flag that neither end takes would be ignored, and its user misled. */
export function refuseUnused(flags: GivenOptions, specs: readonly OptionsSpec[]): void {
  const unused = Object.keys(flags).find(
    (name) => !specs.some((spec) => Object.hasOwn(spec, name)),
  );
  if (unused === undefined) return;
  throw new HeadraceError(
    'INVALID_OPTION',
    `${flagOf(unused)} does not apply to these locations.`,
    {
      hint: 'See what each connector takes with: headrace connectors',
    },
  );
}
