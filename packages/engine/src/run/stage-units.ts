import type { Unit } from '../journal/past-units.ts';
import { discoverUnits, packItems, type Found } from './discovery.ts';
import type { Environment } from './environment.ts';
import { resumableParts } from './resumable-parts.ts';
import type { BoundStage } from './stage-runner.ts';

/** The bundles of a stage, in source order. `past` holds what an earlier process finished. */
export function stageUnits(
  env: Environment,
  { stage: { read }, binding, listed }: BoundStage,
  signal: AbortSignal,
  past: readonly Unit[],
): AsyncIterable<Found> | Iterable<Found> {
  const { bundleSize } = env.settings;
  if (listed) return packItems(read.source, listed, bundleSize);
  const parts = resumableParts(env, read, { ...env.ctx, signal, plan: binding.sources[read.id] });
  return discoverUnits(read.source, parts, bundleSize, past);
}
