import { selectRows, type OffsetRange, type Source } from '@headrace/core';
import type { Stored } from '../exchange/scratch-file.ts';
import type { ScratchReadContext } from '../exchange/scratch.ts';
import { spoolSink, spoolSource, type ReplayPlan } from '../exchange/spool.ts';
import type { ProcessContext } from '../graph.ts';
import {
  addScratchRead,
  addScratchWrite,
  addTransform,
  isUnbounded,
  outputOf,
  type Lineage,
} from '../lineage.ts';
import type { StepOptions } from '../step-options.ts';
import { millisecondsIn, type Duration } from '../time/duration.ts';
import type { EventTime } from '../time/event-time.ts';
import {
  addEventTimes,
  elementsOf,
  greatestTimeIn,
  notingTimes,
  unstamping,
  type Stamped,
} from '../time/stamped.ts';
import { inWindows, isLate } from './assign.ts';
import { WindowWatermark, type WindowCursor } from './watermark.ts';
import { specOf, type Windows, type WindowSpec } from './windows.ts';

export interface WindowOptions<T> extends StepOptions {
  readonly time: EventTime<T>;
  /** How long a window stays open after the watermark has passed its end. Default: 0. */
  readonly allowedLateness?: Duration;
  /** Closes all open windows once no element has come for this long. Default: never. */
  readonly closeWhenIdle?: Duration;
}

/** The outputs of a `window` step. */
export interface Windowing {
  /** Each element stamped with each of its windows. */
  readonly onTime: Lineage;
  readonly late: Lineage;
}

const LATE = 'late';

/** A batch of elements with their event times. In an epoch it bears the watermark to judge by. */
type Timed = readonly Stamped[] & { readonly watermark?: number };

export function addWindow<T>(
  input: Lineage,
  windows: Windows,
  options: Partial<WindowOptions<T>> = {},
): Windowing {
  const { name = 'window', time, allowedLateness = 0, closeWhenIdle } = options;
  const { graph } = input;
  const spec = specOf(windows);
  const watermark = new WindowWatermark(
    spec,
    millisecondsIn(allowedLateness, 'allowedLateness', 0),
    closeWhenIdle === undefined ? Infinity : millisecondsIn(closeWhenIdle, 'closeWhenIdle'),
  );
  const timed = addEventTimes(input, name, time);
  const ready = isUnbounded(input) ? addWatermark(timed, name, spec, watermark) : timed;
  const step: number = addTransform(ready, name, {
    settings: [spec, allowedLateness, closeWhenIdle],
    start: (ctx) => ({
      async process(batch) {
        const elements = batch as Timed;
        const closed = elements.watermark ?? -Infinity;
        for (const piece of inWindows(spec, elements, closed)) await ctx.emit(piece);
        const late = [...elements.keys()].filter((i) => isLate(spec, elements[i]![0], closed));
        if (late.length > 0) await setAside(selectRows(elements, late) as Stamped[], ctx);
      },
    }),
  });
  const setAside = (late: readonly Stamped[], ctx: ProcessContext): Promise<void> => {
    const { name } = graph.steps[step]!;
    const counter = `late rows of ${name}`;
    ctx.metrics.count(counter, late.length);
    const isKept = graph.steps.some(({ inputs }) =>
      inputs.some((port) => port.step === step && port.output === LATE),
    );
    if (!isKept) {
      ctx.notice(
        `Step "${name}" left out rows that came after their window had closed. The counter ` +
          `"${counter}" says how many. Keep them with .late(), or raise allowedLateness.`,
      );
    }
    return ctx.emit(elementsOf(late), LATE);
  };
  const rejecters = [...new Set([...timed.rejecters, ...ready.rejecters])];
  return {
    onTime: { ...outputOf(graph, step, timed), rejecters, windows: spec },
    late: { ...outputOf(graph, step, timed, LATE), rejecters },
  };
}

/**
 * Stores an epoch's elements and reads them back, since only a read is told of the epoch and can
 * set a watermark. Every grouping step further down then fires by that one.
 */
function addWatermark(
  timed: Lineage,
  name: string,
  spec: WindowSpec,
  watermark: WindowWatermark,
): Lineage {
  const spool = spoolSink();
  const sink = notingTimes({ ...spool, open: (plan, ctx) => spool.open(plan, unstamping(ctx)) });
  const write = addScratchWrite(timed, `${name} (input)`, sink);
  const source = judgingSource(spec, watermark);
  return addScratchRead(timed.graph, `${name} (watermark)`, [write], source, timed, watermark);
}

interface JudgingPlan extends ReplayPlan {
  readonly before: number;
  readonly cursor: WindowCursor;
}

type JudgingSource = Source<unknown, Stored, OffsetRange, number, JudgingPlan>;

function judgingSource(spec: WindowSpec, watermark: WindowWatermark): JudgingSource {
  const replay = spoolSource();
  return {
    ...(replay as JudgingSource),
    settings: spec,
    prepare: async (ctx: ScratchReadContext) => ({
      ...(await replay.prepare!(ctx)),
      before: watermark.before(ctx.epoch!),
      cursor: watermark.advance(ctx.epoch!, greatestTimeIn(ctx.staged, -Infinity)),
    }),
    cursor: (plan) => plan.cursor,
    async *read(part, tracker, ctx) {
      for await (const batch of replay.read(part, tracker, ctx)) {
        yield Object.assign(batch, { watermark: ctx.plan.before });
      }
    },
  };
}
