import { describe, expect, test } from 'vitest';
import { AT, rig } from './gcs.fixture.ts';

const [FROM, TO] = [`${AT}from`, `${AT}to`];

describe.each([false, true])('with overwrite %s, a rename', (overwrite) => {
  test.each(['lost-reply', 429, 503] as const)('that meets %s happens once', async (kind) => {
    const { gcs, fs, requests } = await rig({ from: 'ours' });
    gcs.inject({ kind, on: 'move' });
    await fs.rename(FROM, TO, { overwrite });
    expect([gcs.objects('bucket'), String(gcs.read(TO))]).toEqual([['to'], 'ours']);
    expect(requests('move').filter(({ status }) => status === 200)).toHaveLength(1);
  });

  test('fails if its source is gone and the target holds other bytes of the same size', async () => {
    const { gcs, fs } = await rig({ from: 'ours', to: 'else' });
    gcs.inject({ kind: 'lost-reply', on: 'move', meanwhile: () => gcs.remove(FROM) });
    await expect(fs.rename(FROM, TO, { overwrite })).rejects.toMatchObject({
      code: 'FILE_UNWRITABLE',
    });
  });

  test('does not move a source that was replaced', async () => {
    const { gcs, fs } = await rig({ from: 'ours' });
    gcs.inject({ kind: 'lost-reply', on: 'move', meanwhile: () => gcs.put(FROM, 'else') });
    await expect(fs.rename(FROM, TO, { overwrite })).rejects.toThrow(/replaced or removed/);
    expect(gcs.objects('bucket')).toEqual(['from']);
  });
});

test('a target with equal bytes is no proof while the source is still there', async () => {
  const { gcs, fs } = await rig({ from: 'same' });
  gcs.inject({ kind: 'lost-reply', on: 'move', meanwhile: () => gcs.put(TO, 'same') });
  await expect(fs.rename(FROM, TO)).rejects.toMatchObject({ code: 'DESTINATION_EXISTS' });
  expect(gcs.objects('bucket')).toEqual(['from', 'to']);
});

test('a rename whose outcome cannot be seen is a failure', async () => {
  const { gcs, fs } = await rig({ from: 'ours' });
  gcs.inject({ kind: 'lost-reply', on: 'move' });
  gcs.inject({ kind: 403, on: 'stat', name: /to/ });
  await expect(fs.rename(FROM, TO)).rejects.toMatchObject({ code: 'PERMISSION_DENIED' });
});
