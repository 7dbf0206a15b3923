import { once } from 'node:events';
import { createServer } from 'node:net';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { project } from './project.fixture.ts';

const ORDERS = 'id,city\n1,Oslo\n2,Zürich\n';
const ROWS = [
  { id: 1, city: 'Oslo' },
  { id: 2, city: 'Zürich' },
];

test('a glob goes to one file, in order, and the result is on stdout', async () => {
  const p = project({ 'in/a.csv': ORDERS, 'in/deep/b.csv': 'city,id\nLeeds,3\n' });
  expect(await p.result('copy in/**/*.csv out.jsonl')).toMatchObject({
    status: 'done',
    rowsRead: 3,
    rowsWritten: 3,
    parts: 2,
  });
  expect(p.rows('out.jsonl')).toEqual([...ROWS, { id: 3, city: 'Leeds' }]);
  expect(p.list()).toEqual(['in', 'out.jsonl']);
});

test.each([1, 3])(
  'with %i workers, quoted lines that look like records read as in csv-parse',
  async (workers) => {
    const lines = Array.from({ length: 300 }, (_, i) =>
      i % 3 ? `${i},plain` : `${i},"${'7,fake\n'.repeat(i % 40)}8,""x"""`,
    );
    const text = `id,note\n${lines.join('\n')}\n`;
    const p = project({ 'in.csv': text });
    const result = await p.result(
      `copy in.csv out.jsonl --types text --bundle-size 211 --workers ${workers}`,
    );
    expect(p.rows('out.jsonl')).toEqual(parse(text, { columns: true }));
    expect(result.bundles).toBeGreaterThan(50);
  },
);

test('a destination that is also the input is safe', async () => {
  const p = project({ 'in.csv': ORDERS });
  await p.result('copy in.csv in.csv --mode replace --write-delimiter ;');
  expect(p.read('in.csv')).toBe(ORDERS.replaceAll(',', ';'));
});

test('stdin goes to stdout, and --format serves the ends that have no name', async () => {
  const p = project({ 'in.dat': ORDERS });
  expect((await p.headrace('copy - - --format csv', { input: ORDERS })).stdout).toBe(ORDERS);
  await p.result('copy in.dat out.jsonl --format csv');
  expect((await p.headrace('copy out.jsonl - --format csv')).stdout).toBe(ORDERS);
});

test('rejects are kept with file, line and text', async () => {
  const p = project({ 'in.csv': 'id,city\n1,Oslo\n9\n2,Zürich\n' });
  expect(await p.result('copy in.csv out.jsonl --rejects bad.jsonl')).toMatchObject({
    rowsWritten: 2,
    rejected: 1,
  });
  expect(p.rows('out.jsonl')).toEqual(ROWS);
  expect(p.rows('bad.jsonl')).toMatchObject([{ file: 'in.csv', line: 3, raw: '9' }]);
});

test.each([
  ['copy none/*.csv out.jsonl --mode replace', 1, 'none/*.csv'],
  ['copy ragged.csv out.jsonl --mode replace', 1, 'ragged.csv, line 3'],
  ['copy in.csv out.jsonl', 1, '--mode'],
  ['copy in.csv', 2, 'needs an input and a destination'],
  ['copy in.csv out.jsonl --mode apend', 2, 'Did you mean "append"?'],
  ['copy in.csv out.jsonl --mdoe replace', 2, 'Did you mean --mode?'],
  ['copy in.csv out.jsonl --mode merge', 2, 'must be one of'],
  ['copy in.csv out.jsonl --workers 0', 2, 'at least 1'],
  ['copy in.parquet out.csv --delimiter ;', 2, 'use --write-delimiter'],
  ['copy in.csv out.jsonl --key id', 2, '--key does not apply'],
  ['copy in.csv out.jsonl --mode replace --rejects in.csv', 2, 'names an input'],
  ['copy postgres:///db?table=t out.jsonl --cursor id --mode replace', 2, 'only the newest rows'],
  ['copy in.csv crm://x/y', 2, 'headrace-crm'],
])('%s exits with %i, says why, and changes nothing', async (command, exitCode, reason) => {
  const p = project({ 'in.csv': ORDERS, 'ragged.csv': 'a,b\n1,2\n3\n', 'out.jsonl': 'old\n' });
  const { code, stdout, stderr } = await p.headrace(command);
  expect({ code, stdout, stderr }).toEqual({
    code: exitCode,
    stdout: '',
    stderr: expect.stringContaining(reason),
  });
  expect(stderr).not.toMatch(/\n +at /);
  expect([p.read('out.jsonl'), p.list()]).toEqual(['old\n', ['in.csv', 'out.jsonl', 'ragged.csv']]);
});

test('a database that is down is named, and its password is not', async () => {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const address = `127.0.0.1:${server.address().port}`;
  await once(server.close(), 'close');
  const command = `copy in.csv postgres://me:hunter2@${address}/db?table=t --retries 1`;
  const { code, stderr } = await project({ 'in.csv': ORDERS }).headrace(command);
  expect([code, stderr]).toEqual([1, expect.stringContaining(address)]);
  expect(stderr).not.toContain('hunter2');
});

test('with --json, a failure is JSON too', async () => {
  const { stdout } = await project().headrace('copy none.csv out.jsonl --json');
  expect(JSON.parse(stdout)).toMatchObject({
    status: 'failed',
    error: { message: expect.stringContaining('none.csv') },
  });
});

test('help lists the flags of the connectors', async () => {
  const { code, stdout } = await project().headrace('copy --help');
  expect([code, stdout]).toEqual([0, expect.stringMatching(/--workers[^]*--delimiter/)]);
});

test('preview shows columns, dialect and first rows', async () => {
  const p = project({ 'in.csv': ORDERS.replaceAll(',', ';') });
  expect((await p.headrace('preview in.csv')).stdout).toMatch(
    /delimiter.*;[^]*id +int64[^]*2 +Zürich/,
  );
  expect(await p.result('preview in.csv --rows 1')).toMatchObject({ parts: 1, rows: [ROWS[0]] });
});

test('--json cannot share stdout with the rows, under either name', async () => {
  const p = project({ 'in.csv': ORDERS });
  for (const to of ['-', '/dev/stdout'])
    expect((await p.headrace(`copy in.csv ${to} --json`)).code).toBe(2);
});

test('a folder may mix CSV and TSV files', async () => {
  const p = project({ 'in/a.csv': 'id,city\n1,Oslo\n', 'in/b.tsv': 'city\tid\nLeeds, UK\t2\n' });
  await p.result('copy in out.jsonl');
  expect(p.rows('out.jsonl')).toEqual([
    { id: 1, city: 'Oslo' },
    { id: 2, city: 'Leeds, UK' },
  ]);
});
