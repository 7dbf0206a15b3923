import { statSync } from 'node:fs';
import type { Connector } from '@headrace/core';
import { connectorAt } from '@headrace/engine/internal';
import type { Command } from 'commander';
import { connectors, isFormat } from './connector-flags.ts';

export interface FormatFlags {
  readonly format?: string;
  readonly fromFormat?: string;
  readonly toFormat?: string;
}

export function addFormatFlags(command: Command): void {
  command
    .option(
      '--format <name>',
      'The format of each end whose name does not say, such as "-". If both do, of the input.',
    )
    .option('--from-format <name>', 'The format of the input, whatever its name says.')
    .option('--to-format <name>', 'The format of the output, whatever its name says.');
}

/** Decides which ends `--format` is meant for. */
export async function formatsFor(
  request: FormatFlags & { readonly from: readonly string[]; readonly to?: string },
): Promise<{ fromFormat: string | undefined; toFormat: string | undefined }> {
  const { from, to, format, fromFormat, toFormat } = request;
  if (format === undefined) return { fromFormat, toFormat };
  const forOutput = to !== undefined && (await lacksFormat(to));
  const forInput = !forOutput || (await lacksFormat(from[0]!));
  return {
    fromFormat: fromFormat ?? (forInput ? format : undefined),
    toFormat: toFormat ?? (forOutput ? format : undefined),
  };
}

/** The connector of the format that is `given`, or else of the one that a file's name ends in. */
export async function formatOf(
  location: string,
  given: string | undefined,
): Promise<Connector | undefined> {
  const connector = await behindCodecs(given === undefined ? piecesOf(location).slice(1) : [given]);
  return connector && isFormat(connector) ? connector : undefined;
}

/** False for a folder or a glob such as `data/*` too: the files in it may have telling names. */
async function lacksFormat(location: string): Promise<boolean> {
  if (await connectorAt(location, connectors)) return false;
  const [name = '', ...extensions] = piecesOf(location);
  if (/^$|[*?\]]$|,.*\}$/.test(extensions.at(-1) ?? name)) return false;
  if (statSync(location, { throwIfNoEntry: false })?.isDirectory()) return false;
  return (await behindCodecs(extensions)) === undefined;
}

/** A file's name, cut at its dots. */
function piecesOf(location: string): string[] {
  return location.slice(location.lastIndexOf('/') + 1).split('.');
}

/** The connector of the last extension that names no compression, if it has one. */
async function behindCodecs(extensions: readonly string[]): Promise<Connector | undefined> {
  for (const extension of extensions.toReversed()) {
    const connector = await connectors.forExtension(extension);
    if (!connector || !('codec' in connector)) return connector;
  }
  return undefined;
}
