import { existsSync, readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { demand } from '../laws/trial.ts';
import type { Reading, ReadRequest } from './reading.ts';
import type { SourceRig } from './source-rig.ts';

type Target = Pick<ReadRequest, 'part' | 'restriction' | 'defers'>;

/** A leak grows with each round, which tells it from a pool that keeps a connection. */
const ROUNDS = 4;
/** Positions that a reader may have in hand when the signal comes. */
const GRACE = 2;

/** The files and sockets that this process has open, where the system tells. */
export function openDescriptors(): number {
  return existsSync('/dev/fd') ? readdirSync('/dev/fd').length : 0;
}

/** Aborts readers after their first batch: some are asked for more, and some are left. */
export async function checkAbort(
  rig: SourceRig,
  target: Target,
  countOpen: () => number | Promise<number>,
): Promise<void> {
  for (const leave of [false, true]) {
    const before = await countOpen();
    for (let round = 0; round < ROUNDS; round++) await abortOnce(rig, target, leave);
    const leaked = async (): Promise<boolean> => (await countOpen()) - before >= ROUNDS;
    for (let waits = 0; waits < 50 && (await leaked()); waits++) await sleep(10);
    demand(!(await leaked()), 'each aborted read leaves something open; close it in `finally`');
  }
}

async function abortOnce(rig: SourceRig, target: Target, leave: boolean): Promise<void> {
  const controller = new AbortController();
  const { signal } = controller;
  const onBatch = (): void => {
    controller.abort();
    if (leave) signal.throwIfAborted();
  };
  const reading = await rig.read({ ...target, batchSize: 1, overrides: { signal }, onBatch });
  if (reading.error !== undefined) return;
  const late = claimingBatches(reading) - 1;
  const found = `it read ${late} more batches; call ctx.signal.throwIfAborted() for each`;
  demand(late <= GRACE, found);
  await rig.usePlan();
}

function claimingBatches({ claimsAt }: Reading): number {
  return new Set(claimsAt).size - 1;
}
