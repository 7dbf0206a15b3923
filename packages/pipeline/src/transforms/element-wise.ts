import { isColumnBatch, rowsOf, selectRows, type Batch } from '@headrace/core';
import { inheritOrigin } from '@headrace/core/internal';
import type { ProcessContext } from '../graph.ts';
import type { StepContext } from '../step-options.ts';
import { isPromise, kindOf } from '../storage/kinds.ts';
import { checkFunction, notPromised, positiveInteger, rejectThrown } from '../user-code.ts';
import { CallWindow } from './call-window.ts';
import type { UserStep } from './user-step.ts';

export type ElementFunction = (element: never, ctx: never) => unknown;
type Callable = (element: unknown, ctx: StepContext) => unknown;

/** `flatMap` passes its output on in batches of this size, however much one element gives. */
const MAX_OUTPUT = 8192;

export function mapping(fn: ElementFunction, concurrency = 8): UserStep {
  checkFunction(fn, 'map');
  positiveInteger(concurrency, 'The concurrency of map()');
  const call = fn as Callable;
  return {
    settings: String(fn),
    takesRows: true,
    start(ctx, user) {
      // It takes over at the first promise.
      let window: CallWindow | undefined;
      return {
        process(batch) {
          const elements = rowsOf(batch);
          if (window) return window.add(elements);
          const output: unknown[] = [];
          // Kept only once an element has been left out.
          let parents: number[] | undefined;
          for (let i = 0; i < elements.length; i++) {
            let result: unknown;
            try {
              result = call(elements[i], user);
            } catch (thrown) {
              parents ??= [...output.keys()];
              rejectThrown(ctx, thrown, elements, i);
              continue;
            }
            if (isPromise(result)) {
              window = new CallWindow((element) => call(element, user), concurrency, ctx);
              const before = inheritOrigin(output, batch, parents ?? [...output.keys()]);
              const rest = selectRows(elements, [...elements.keys()].slice(i));
              return window.takeOver(before, rowsOf(rest), result);
            }
            output.push(result);
            parents?.push(i);
          }
          return ctx.emit(inheritOrigin(output, batch, parents));
        },
        finish: async () => window?.drain(),
      };
    },
  };
}

export function filtering(keep: ElementFunction): UserStep {
  checkFunction(keep, 'filter');
  return {
    settings: String(keep),
    takesRows: true,
    start: (ctx, user) => ({
      process(batch) {
        const elements = rowsOf(batch);
        const kept: number[] = [];
        for (let i = 0; i < elements.length; i++) {
          try {
            if (notPromised((keep as Callable)(elements[i], user), 'filter()')) kept.push(i);
          } catch (thrown) {
            rejectThrown(ctx, thrown, elements, i);
          }
        }
        const form = keepsColumns(batch, ctx) ? batch : elements;
        return ctx.emit(kept.length === batch.length ? form : selectRows(form, kept));
      },
    }),
  };
}

/** Sinks encode columns much faster than rows, and only columns say which table they are of. */
function keepsColumns(batch: Batch<unknown>, { feedsRows }: ProcessContext): boolean {
  return isColumnBatch(batch) && (!feedsRows || batch.schema.table !== undefined);
}

/** An element on which `fn` throws gives no output. If some has left already, the attempt fails. */
export function flatMapping(fn: ElementFunction): UserStep {
  checkFunction(fn, 'flatMap');
  return {
    settings: String(fn),
    takesRows: true,
    start: (ctx, user) => ({
      async process(batch) {
        const elements = rowsOf(batch);
        let output: unknown[] = [];
        let parents: number[] = [];
        const flush = (): Promise<void> => {
          const full = inheritOrigin(output, batch, parents);
          [output, parents] = [[], []];
          return ctx.emit(full);
        };
        for (let i = 0; i < elements.length; i++) {
          if (output.length >= MAX_OUTPUT) await flush();
          const before = output;
          const mark = output.length;
          const isFull = (item: unknown): boolean =>
            Math.max(output.push(item), parents.push(i)) >= 2 * MAX_OUTPUT;
          try {
            let items = (fn as Callable)(elements[i], user);
            if (isPromise(items)) items = await items;
            if (isIterable(items)) {
              for (const item of items) if (isFull(item)) await flush();
            } else {
              for await (const item of asyncItems(items, 'flatMap'))
                if (isFull(item)) await flush();
            }
          } catch (thrown) {
            if (output !== before) throw thrown;
            output.length = parents.length = mark;
            rejectThrown(ctx, thrown, elements, i);
          }
        }
        await flush();
      },
    }),
  };
}

/** A string is not, since its characters are seldom what was meant. */
export function isIterable(value: unknown): value is Iterable<unknown> {
  if (typeof value === 'string') return false;
  return typeof (value as Partial<Iterable<unknown>> | null)?.[Symbol.iterator] === 'function';
}

export function asyncItems(value: unknown, step: string): AsyncIterable<unknown> {
  if (Symbol.asyncIterator in Object(value)) return value as AsyncIterable<unknown>;
  throw new TypeError(`${step}() must return an array or another iterable, not ${kindOf(value)}.`);
}
