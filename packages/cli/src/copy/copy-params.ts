import {
  HeadraceError,
  pickOptions,
  redact,
  type GivenOptions,
  type OptionsOf,
  type OptionsSpec,
} from '@headrace/core';
import { optionEntries } from '@headrace/core/internal';
import { connectorAt, takeOptions } from '@headrace/engine/internal';
import {
  connectors,
  optionsAt,
  refuseUnused,
  withFileSystemFlags,
  type Side,
} from './connector-flags.ts';
import { formatOf, formatsFor, type FormatFlags } from './formats.ts';
import type { COPY_PARAMS } from './pipeline.ts';

export interface CopyRequest extends FormatFlags {
  readonly from: readonly string[];
  /** Without it, the input is only looked at. */
  readonly to?: string;
  readonly rejects?: string;
  /** The flags that belong to connectors. */
  readonly flags: GivenOptions;
}

type Role = 'from' | 'to' | 'rejects';

/** Checks a command line, and turns it into the parameters of the copy pipeline. */
export async function copyParams(request: CopyRequest): Promise<OptionsOf<typeof COPY_PARAMS>> {
  const { from, to, flags } = request;
  await checkLocations(request);
  const rejects = request.rejects && (await withFileSystemFlags(request.rejects, flags));
  const binder = new Binder();
  const formats = await formatsFor(request);
  const specAt = async (location: string, side: Side, format?: string): Promise<OptionsSpec> =>
    Object.keys(flags).length === 0
      ? optionsAt(location, side, flags)
      : optionsAt(location, side, flags, await formatOf(location, format));
  const readSpec = await specAt(from[0]!, 'readOptions', formats.fromFormat);
  const writeSpec = to === undefined ? {} : await specAt(to, 'writeOptions', formats.toFormat);
  refuseUnwatchable(request, readSpec);
  refuseUnused(flags, [readSpec, writeSpec]);
  // Rejects follow the destination's mode, so that a command that may be repeated still may.
  const mode =
    flags.mode === undefined ? {} : { mode: flags.mode === 'upsert' ? 'append' : flags.mode };
  const locations = {
    from: await Promise.all(from.map((location) => binder.bind('from', location, readSpec, flags))),
    to: to && (await binder.bind('to', to, writeSpec, flags)),
    rejects:
      rejects &&
      (await binder.bind('rejects', rejects, await optionsAt(rejects, 'writeOptions', mode), mode)),
  };
  binder.refuseReplacingWithIncrement();
  return { ...locations, ...formats, ...binder.params() };
}

async function checkLocations({ from, to, rejects }: CopyRequest): Promise<void> {
  const refuse = (message: string, hint: string): never => {
    throw new HeadraceError('INVALID_OPTION', message, { hint });
  };
  if ([...from, to, rejects].includes(''))
    refuse('A location is empty.', 'Is a shell variable unset?');
  if (rejects !== undefined && rejects === to) {
    refuse('--rejects names the destination itself.', 'Give the rejects a location of their own.');
  }
  if (rejects !== undefined && rejects !== '-' && from.includes(rejects)) {
    refuse('--rejects names an input.', 'Give the rejects a location of their own.');
  }
  for (const location of from.length > 1 ? from : []) {
    if (await connectorAt(location, connectors)) {
      refuse(
        `${location} cannot be read together with other inputs.`,
        'Only files can. Copy it by itself.',
      );
    }
  }
}

function refuseUnwatchable({ from, to, flags }: CopyRequest, spec: OptionsSpec): void {
  const flag = ['watch', 'follow'].find((name) => flags[name] === true);
  if (flag === undefined) return;
  if (to === undefined) {
    throw new HeadraceError('INVALID_OPTION', `--${flag} does not apply to a preview.`, {
      hint: 'Leave it out, to see what is there now.',
    });
  }
  if (Object.hasOwn(spec, flag)) return;
  throw new HeadraceError('INVALID_OPTION', `${redact(from[0]!)} cannot be read with --${flag}.`, {
    hint: '--watch is for files, and for Postgres with --cursor. --follow is for local text files.',
  });
}

/** Gathers each location's options, and keeps the secret ones apart so that they are never stored. */
class Binder {
  readonly #options: Record<string, unknown> = {};
  readonly #secrets = new Map<string, string>();

  /** Returns the location without the options that its query held. */
  async bind(
    role: Role,
    location: string,
    spec: OptionsSpec,
    flags: GivenOptions,
  ): Promise<string> {
    const taken = (await connectorAt(location, connectors))
      ? takeOptions(spec, location)
      : { location, options: {} };
    const given = { ...pickOptions(spec, flags), ...taken.options };
    for (const [name, { secret }] of optionEntries(spec).sort(([a], [b]) => (a < b ? -1 : 1))) {
      if (given[name] === undefined) continue;
      if (secret) this.#secrets.set(`${role}.${name}`, given[name] as string);
      else this.#options[`${role}.${name}`] = given[name];
    }
    return taken.location;
  }

  refuseReplacingWithIncrement(): void {
    if (this.#options['from.cursor'] === undefined || this.#options['to.mode'] !== 'replace')
      return;
    const message = 'With --cursor, --mode replace would keep only the newest rows.';
    throw new HeadraceError('INVALID_OPTION', message, { hint: 'Use --mode append or upsert.' });
  }

  params(): { options: string; secretNames: string[]; secrets: string[] } {
    return {
      options: JSON.stringify(this.#options),
      secretNames: [...this.#secrets.keys()],
      secrets: [...this.#secrets.values()],
    };
  }
}
