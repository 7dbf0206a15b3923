import { expect, test } from 'vitest';
import { csvOfIds, ids, mapping, project } from './project.fixture.ts';

const TYPED = `
  import { pipeline } from 'headrace';
  import { fromCsv, toCsv } from 'headrace/text';
  export default pipeline({ params: { input: 'string', above: 'number' } }, (p, { input, above }) => {
    const floor: number = above;
    p.read(fromCsv(input, { schema: { id: 'int32' } }))
      .filter((row) => row.id > floor)
      .map((row) => ({ id: row.id, half: row.id / 2 }))
      .write(toCsv('out.csv'));
  });`;

test('a TypeScript module runs with its parameters', async () => {
  const p = project({ 'in.csv': csvOfIds(5), 'job.ts': TYPED });
  await p.result('run job.ts --param input=in.csv --param above=2');
  expect(p.read('out.csv')).toBe('id,half\n3,1.5\n4,2\n');
  expect(await p.headrace('run job.ts --param input=in.csv')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('"above" is required.\nGive it with --param above='),
  });
});

test('plan shows the stages and writes nothing', async () => {
  const p = project({ 'in.csv': csvOfIds(5), 'job.js': mapping('') });
  expect((await p.headrace('plan job.js')).stdout).toMatch(
    /13 B in 1 part[^]*read in.csv[^]*map[^]*write out.jsonl/,
  );
  expect(p.list()).toEqual(['in.csv', 'job.js']);
});

test('one slow bundle is split live, and the output is the same', async () => {
  const p = project({ 'in.csv': csvOfIds(600), 'job.js': mapping('sleep(3)') });
  expect((await p.result('run job.js --workers 2')).splits).toBeGreaterThan(0);
  expect(p.rows('out.jsonl')).toEqual(ids(600));
});

test('but not with --no-dynamic-split', async () => {
  const p = project({ 'in.csv': csvOfIds(300), 'job.js': mapping('sleep(3)') });
  expect(await p.result('run job.js --workers 2 --no-dynamic-split')).toMatchObject({
    splits: 0,
    rowsWritten: 300,
  });
});

test.each([
  ['dies', 'process.exit(9)', ''],
  ['hangs', 'for (;;);', '--bundle-timeout 5'],
])('a worker that %s is replaced, and rows count once', async (_, fault, flags) => {
  const p = project({
    'in.csv': csvOfIds(100),
    'job.js': mapping(`if (id === 50 && firstTime()) ${fault}`),
  });
  const result = await p.result(`run job.js --workers 1 ${flags}`);
  expect([result.rowsRead, result.retries > 0]).toEqual([100, true]);
  expect(p.rows('out.jsonl')).toEqual(ids(100));
});

test('user code that throws is named with step, line, element and its own stack', async () => {
  const p = project({
    'in.csv': csvOfIds(100),
    'job.js': mapping("if (id === 50) throw new Error('no')"),
  });
  const { code, stderr } = await p.headrace('run job.js');
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(
      /^Step "map", in.csv, line 52: no\nElement: {"id":50}\n +at .*job\.js:\d+.*\nFix/,
    ),
  ]);
  expect(p.list()).toEqual(['in.csv', 'job.js']);
});

test('what user code logs gets out', async () => {
  const p = project({ 'in.csv': csvOfIds(3), 'job.js': mapping('console.log(id)') });
  expect((await p.headrace('run job.js')).stdout).toBe('0\n1\n2\n');
});

test.each([
  ['exports no pipeline', 'export default 1;', 'does not export a pipeline'],
  [
    'builds differently each time',
    mapping('').replace("'out.jsonl'", 'Math.random() + ".jsonl"'),
    'built different steps',
  ],
])('a module that %s is refused', async (_, module, reason) => {
  const p = project({ 'in.csv': csvOfIds(3), 'job.js': module });
  expect(await p.headrace('run job.js')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(reason),
  });
});

test('a module that was compiled to CommonJS runs', async () => {
  const job = `exports.default = require('headrace').pipeline((p) => { p.create([1, 2]); });`;
  const p = project({ 'job.cjs': job });
  expect(await p.result('run job.cjs --workers 1')).toMatchObject({ rowsRead: 2 });
});

test('a module that awaits a run of itself is told so', async () => {
  const p = project({ 'job.js': `import { run } from 'headrace'; await run(import.meta.url);` });
  expect(await p.headrace('run job.js')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('calls run() on itself'),
  });
});
