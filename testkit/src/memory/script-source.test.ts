import { run, type RunEvent } from '@headrace/engine';
import { pipeline } from '@headrace/pipeline';
import { expect, test } from 'vitest';
import { testPipeline } from '../pipeline/test-pipeline.ts';
import { MemoryDestination } from './memory-destination.ts';
import { fromMemory } from './memory-source.ts';
import { fromScript, type ScriptStep } from './script-source.ts';

async function watermarksOf(steps: ScriptStep<string>[]) {
  const marks: unknown[] = [];
  const onEvent = (event: RunEvent) => void (event.type === 'epoch' && marks.push(event.watermark));
  const sink = new MemoryDestination<string>().sink();
  const definition = pipeline((p) => p.read(fromScript(steps)).write(sink));
  await run(definition, { onEvent, commitInterval: 3600 });
  return marks;
}

test.each([{}, { splits: true, retries: true }])('each step is one epoch: %o', async (options) => {
  const script = fromScript([{ add: [1, 2] }, {}, { advanceClock: 86_400 }, { add: [3] }]);
  const { byEpoch, output } = await testPipeline((p) => p.read(script).map((n) => -n), options);
  expect(byEpoch).toEqual([[-1, -2], [], [], [-3], []]);
  expect(output).toEqual([-1, -2, -3]);
});

test('the watermark moves at its step, with no wait for the commit interval', async () => {
  const steps = [{ add: ['a'] }, { watermark: 5 }, { add: ['b'] }, { watermark: new Date(9) }];
  expect(await watermarksOf(steps)).toEqual([undefined, 5, 5, 9, undefined]);
});

test('a script that sets no watermark has no policy', () => {
  expect(fromScript([{ add: [1] }]).watermark).toBeUndefined();
});

test('two scripts play side by side, until the longer has ended', async () => {
  const [long, short] = [fromScript([{ add: [1] }, {}, { add: [3] }]), fromScript([{ add: [2] }])];
  const other = new MemoryDestination<number>();
  const { byEpoch } = await testPipeline((p) => {
    const main = p.read(long);
    p.read(short).write(other.sink());
    return main;
  });
  expect([byEpoch, other.read()]).toEqual([[[1], [], [3], []], [2]]);
});

test('bounded input is one epoch', async () => {
  expect((await testPipeline((p) => p.read(fromMemory([1, 2])))).byEpoch).toEqual([[1, 2]]);
});

test.each([
  [[{ watermark: 2 }, { watermark: 1 }], 'index 1 takes the watermark backwards'],
  [[{ watermark: new Date('never') }], 'not a time'],
  [[{ advanceClock: -1 }], '0 seconds or more'],
  [[{ add: 'a' }], 'an array'],
  [[{ clock: 1 }], 'has "clock"'],
])('%j is refused', (steps, message) => {
  expect(() => fromScript(steps as ScriptStep<unknown>[])).toThrow(message);
});
