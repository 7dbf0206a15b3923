import { parseOptions, pickOptions } from '@headrace/core';
import { RUN_SETTINGS } from '@headrace/engine/internal';
import type { Command } from 'commander';
import type { RunFlags } from '../execute.ts';
import { addFlags } from '../flags.ts';
import { onInterrupt } from '../interrupt.ts';
import { count } from '../output/units.ts';
import { COPY_PIPELINE, UNZIP_PIPELINE } from '../own-files.ts';
import { loadTemporal, SERVER } from '../temporal.ts';

const SETTINGS = {
  ...SERVER,
  workers: RUN_SETTINGS.workers,
  name: {
    type: 'string',
    optional: true,
    description: 'What errors and Temporal call this worker (default: pid@host).',
  },
} as const;

export function addWorker(program: Command): void {
  const command = program
    .command('worker')
    .description('Serve these pipelines, and copy and unzip, to runs on Temporal.')
    .argument('[modules...]', '.ts or .js files whose default export is a pipeline.')
    .option('--verbose', "Print stack traces, and Temporal's own log.");
  addFlags(command, SETTINGS);

  command.action(async (modules: string[], flags: RunFlags) => {
    const settings = parseOptions(SETTINGS, pickOptions(SETTINGS, flags), 'worker');
    const { serve } = await loadTemporal();
    (await import('@headrace/temporal/internal')).ownProcess(flags.verbose ?? false);
    await serve([...modules, COPY_PIPELINE, UNZIP_PIPELINE], {
      ...settings,
      signal: onInterrupt(flags, () => 'Handing back the running bundles.'),
      onReady: ({ name, taskQueue, workers }) =>
        console.error(
          `Worker ${name} serves the task queue "${taskQueue}" on ${count(workers, 'thread')}.`,
        ),
    });
  });
}
