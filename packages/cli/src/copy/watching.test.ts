import { expect, test } from 'vitest';
import { copyParams } from './copy-params.ts';

const paramsFor = (from, to, flags) => copyParams({ from: [from], to, flags });

test('--watch goes to the input alone', async () => {
  const { options } = await paramsFor('in/*.csv', 'out.csv', { watch: true });
  expect(JSON.parse(options)).toEqual({ 'from.watch': true });
});

test.each([
  ['bigquery://p/d/t', 'out.csv', { watch: true }, 'cannot be read with --watch'],
  ['postgres:///db?table=t', 'out.csv', { follow: true }, 'cannot be read with --follow'],
  ['postgres:///db?table=t', 'out.csv', { watch: true, settle: '1' }, '--settle does not apply'],
  ['in/*.csv', undefined, { watch: true }, 'does not apply to a preview'],
])('%s to %s refuses %o', (from, to, flags, message) =>
  expect(paramsFor(from, to, flags)).rejects.toThrow(message),
);
