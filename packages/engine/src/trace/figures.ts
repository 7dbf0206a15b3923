import type { Step } from '@headrace/pipeline/internal';
import type { Tallies } from '../bundle/tally.ts';
import { totalsOf } from '../run/result.ts';
import { storable, type Mask } from './samples.ts';
import type { Trace } from './trace.ts';

export type Figures = Pick<
  Trace,
  'rowsRead' | 'rowsWritten' | 'rejected' | 'bytesRead' | 'metrics' | 'steps'
>;

/** The graph with its counts. What the pipeline computed as results is data, and is left out. */
export function figuresOf(steps: readonly Step[], tallies: Tallies, mask: Mask): Figures {
  const { rowsRead, rowsWritten, rejected, bytesRead, metrics, ...rest } = totalsOf(steps, tallies);
  const places = new Map(steps.map(({ id }, place) => [id, place]));
  const traced = steps.map((step, place) => ({
    ...rest.steps[place]!,
    name: storable(step.name, mask),
    scratch: step.kind === 'write' ? step.scratch : step.kind === 'read' && step.after.length > 0,
    from: [
      ...step.inputs.map((port) => ({ step: places.get(port.step)!, output: port.output })),
      ...step.after.map((id) => ({ step: places.get(id)! })),
    ],
  }));
  return { rowsRead, rowsWritten, rejected, bytesRead, metrics, steps: traced };
}
