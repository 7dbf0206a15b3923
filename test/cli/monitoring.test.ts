import { expect, test } from 'vitest';
import { csvOfIds, project, until } from './project.fixture.ts';

const entriesOf = (stderr) =>
  stderr
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

test('a short run prints its summary alone, and has a report', async () => {
  const p = project({ 'in.csv': csvOfIds(3) });
  const { stderr } = await p.headrace('copy in.csv out.jsonl --run-id ../a');
  expect(stderr).toMatch(/^Read 3 rows \(9 B\) and wrote 3 rows in [\d.]+ s\.\n$/);
  expect(await p.headrace('report')).toMatchObject({ stderr: 'Wrote headrace-.._a.html.\n' });
  expect(p.read('headrace-.._a.html')).toContain('<h2>Timeline</h2>');
  p.write('.headrace/traces/%2E.%2Fa.json', '{"form');
  const { stdout } = await p.headrace('report ../a --output -');
  expect(stdout).toMatch(/trace is damaged[^]*<h2>Steps<\/h2>/);
});

test("an error is one JSON line, with the stack of a user's own source", async () => {
  const p = project({
    'job.js': `
      import { pipeline } from 'headrace';
      import { toJsonl } from 'headrace/text';
      const source = { name: 'mine', discover() { throw new Error('No parts.'); },
        restriction() {}, size() {}, tracker() {}, read() {} };
      export default pipeline((p) => void p.read(source).write(toJsonl('out.jsonl')));`,
  });
  const { code, stderr } = await p.headrace('run job.js --log-format json --quiet');
  expect([code, entriesOf(stderr)]).toMatchObject([
    1,
    [{ level: 'error', type: 'failed', stack: expect.stringMatching(/^.*job\.js:4:\d+\)$/) }],
  ]);
  const mistyped = await p.headrace('run job.js --log-format=json --wrokers 2');
  expect([mistyped.code, entriesOf(mistyped.stderr)]).toMatchObject([
    2,
    [{ code: 'INVALID_OPTION', message: expect.stringContaining('Did you mean --workers?') }],
  ]);
});

test('a watching copy serves metrics on loopback, and drains on Ctrl-C', async () => {
  const p = project({ 'inbox/a.csv': csvOfIds(3) });
  const command = 'copy inbox/*.csv out/{shard}.jsonl --mode append --watch --commit-interval 0.1';
  const { child, output, ended } = p.start(`${command} --metrics-port 0 --log-format json --json`);
  await until(() => output.stderr.includes('\n'));
  const url = new URL(entriesOf(output.stderr)[0].url);
  expect(url.hostname).toBe('127.0.0.1');
  const scrape = async () => (await fetch(url)).text();
  await expect.poll(scrape, { timeout: 30_000 }).toContain('\nheadrace_rows_written_total 3\n');
  expect(await p.headrace(`copy inbox/a.csv b.csv --metrics-port ${url.port}`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Choose another --metrics-port'),
  });
  child.kill('SIGINT');
  const { code, stdout, stderr } = await ended;
  expect([code, JSON.parse(stdout)]).toMatchObject([130, { status: 'drained', rowsWritten: 3 }]);
  expect(entriesOf(stderr).slice(-2)).toMatchObject([
    { message: expect.stringMatching(/^Draining/) },
    { type: 'drained', message: expect.stringContaining('The same command goes on') },
  ]);
  expect((await p.headrace('runs')).stdout).toMatch(/drained, resumable .* 3 rows/);
});
