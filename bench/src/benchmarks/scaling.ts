import { execFileSync } from 'node:child_process';
import type { Figure, Setting } from '../benchmark.ts';
import { ourPipeline, ours, race } from '../contenders.ts';
import { generate } from '../data.ts';
import type { Contender } from '../timing.ts';

const SLOW_ROWS = 12_000;

function checkIdentical(): void {
  execFileSync('cmp', ['a.jsonl', 'b.jsonl']);
}

/** What the machine allows: shared or throttled cores keep even two idle loops from doubling. */
function ceiling(setting: Setting): Promise<Figure> {
  const spin = `"${process.execPath}" -e "for (let i = 0, n = 0; i < 1e9; i++) n ^= i * 3"`;
  const contenders = [
    { name: 'in turn', command: ['sh', '-c', `${spin}; ${spin}`] },
    { name: 'at once', command: ['sh', '-c', `${spin} & ${spin}; wait`] },
  ] as const;
  return race(
    { name: 'Two bare loops on this machine', contenders, check: () => undefined },
    setting,
  );
}

export async function* workers(setting: Setting): AsyncIterable<Figure> {
  yield ceiling(setting);
  const { path } = generate(setting.folder, 'standard', setting.rows);
  const one = { ...ours('a.jsonl', 'copy', path, 'a.jsonl', '--workers', '1'), name: 'one' };
  const two = { ...ours('b.jsonl', 'copy', path, 'b.jsonl'), name: 'two' };
  yield race(
    {
      name: 'Two workers against one, CSV → JSON Lines',
      contenders: [one, two],
      check: checkIdentical,
      atLeast: 1.7,
    },
    setting,
  );
  const mapOne = { ...ourPipeline('map', path, 'a.jsonl', '--workers', '1'), name: 'one' };
  const mapTwo = { ...ourPipeline('map', path, 'b.jsonl'), name: 'two' };
  yield race(
    {
      name: 'Two workers against one, with a map',
      contenders: [mapOne, mapTwo],
      check: checkIdentical,
      atLeast: 1.7,
    },
    setting,
  );
}

/** The whole input is one initial bundle. With no checkpoints, only a live split can share it. */
export async function* liveSplit(setting: Setting): AsyncIterable<Figure> {
  const { path } = generate(setting.folder, 'standard', SLOW_ROWS);
  const slow = (output: string, ...flags: string[]): Contender =>
    ourPipeline('slow-map', path, output, '--checkpoint-interval', '3600', ...flags);
  yield race(
    {
      name: 'Live splits against none, on slow user code',
      contenders: [
        { ...slow('a.jsonl', '--no-dynamic-split'), name: 'none' },
        { ...slow('b.jsonl'), name: 'live' },
      ],
      check: checkIdentical,
      atLeast: 1.7,
    },
    setting,
  );
}
