import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { addressOf } from './address.ts';
import { storageError } from './errors.ts';
import { all, AT, rig } from './gcs.fixture.ts';

test.each([
  [401, 'AUTHENTICATION_FAILED', /application-default login/],
  [403, 'PERMISSION_DENIED', /roles\/storage.objectViewer on the bucket bucket/],
])('a read that is refused with %i says what to do, at once', async (kind, code, hint) => {
  const { gcs, read, requests } = await rig({ a: 'x' });
  gcs.inject({ kind, on: 'download', times: Infinity });
  const expected = { code, hint: expect.stringMatching(hint), transient: false };
  await expect(read('a')).rejects.toMatchObject(expected);
  expect(requests('download')).toHaveLength(1);
});

test('a rate limit that lasts is left to the engine to retry', async () => {
  const { gcs, write } = await rig();
  gcs.inject({ kind: 429, times: Infinity });
  await expect(write('a', 'x')).rejects.toMatchObject({
    code: 'GCS_UNAVAILABLE',
    transient: true,
  });
});

test('a bucket that does not exist is named, and holds nothing to remove', async () => {
  const { fs } = await rig();
  const missing = { code: 'NOT_FOUND' };
  await expect(all(fs.list('gs://other/'))).rejects.toMatchObject(missing);
  await expect((await fs.create('gs://other/a')).finish()).rejects.toMatchObject(missing);
  await fs.remove('gs://other/folder/');
});

test.each([
  ['gs://', 'INVALID_OPTION'],
  ['gs://buck*/a', 'INVALID_OPTION'],
  ['gs://Bucket/a', 'INVALID_OPTION'],
  ['gs://bucket', 'FILE_UNWRITABLE'],
  [`${AT}a\nb`, 'FILE_UNWRITABLE'],
  [`${AT}${'é'.repeat(513)}`, 'FILE_UNWRITABLE'],
])('a bad name is refused before any request (%#)', async (path, code) => {
  const { gcs, fs } = await rig();
  await expect(fs.create(path)).rejects.toMatchObject({ code });
  expect(gcs.requests).toEqual([]);
});

test("an upload's address, which grants access, is kept out of errors", () => {
  const url = 'http://127.0.0.1:1/upload/storage/v1/b/bucket/o?upload_id=SECRET';
  const thrown = Object.assign(new Error(`request to ${url} failed`), { code: 'ECONNRESET' });
  const error = storageError('write', addressOf(`${AT}a`), thrown);
  expect(error.message).toBe('Cannot write gs://bucket/a: request to http://127.0.0.1:1 failed.');
  expect(inspect(error)).not.toContain('SECRET');
});
