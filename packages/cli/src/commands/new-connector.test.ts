import { spawnSync } from 'node:child_process';
import {
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { newConnector } from './new-connector.ts';

const checkout = fileURLToPath(new URL('../../../..', import.meta.url));
const parent = mkdtempSync(join(tmpdir(), 'new connector $'));
const folder = join(parent, 'headrace-crm');
const read = (name: string) => readFileSync(join(folder, name), 'utf8');

beforeAll(() => newConnector('crm', parent).then(() => {}));
afterAll(() => rmSync(parent, { recursive: true }));

test('the connector compiles, passes the checks under node:test, and copies', () => {
  symlinkSync(join(checkout, 'node_modules'), join(folder, 'node_modules'), 'junction');
  const node = (...args: string[]) =>
    String(spawnSync(process.execPath, args, { cwd: folder }).stdout);
  expect(node('node_modules/typescript/bin/tsc')).toBe('');
  const report = node('--test', '--test-reporter=tap', 'dist/connector.test.js');
  expect(report).toContain('# pass 2\n# fail 0\n');
  writeFileSync(join(folder, 'in.csv'), 'id\n1\n2\n');
  const cli = join(checkout, 'packages/cli/bin/headrace.js');
  node(cli, 'copy', 'in.csv', 'crm://store');
  expect(node(cli, 'copy', 'crm://store', '-')).toBe('{"id":1}\n{"id":2}\n');
});

test('source, sink and their store are under 120 lines together', () => {
  const code = ['source', 'sink', 'store'].map((name) => read(`src/${name}.ts`)).join('');
  expect(code.split('\n').length).toBeLessThan(120);
  expect(code).not.toMatch(/acme/i);
});

test('each of our packages comes from vendor/, and none from a registry', () => {
  expect(JSON.parse(read('package.json')).workspaces).toEqual(['vendor/*']);
  expect(readdirSync(join(folder, 'vendor'))).toEqual(['core', 'engine', 'pipeline', 'testkit']);
  expect(readdirSync(join(folder, 'vendor/core'))).toEqual(['dist', 'package.json']);
  expect(read('.npmrc')).toContain('@headrace:registry=file:');
});

test('a folder that exists is left alone', async () => {
  await expect(newConnector('headrace-crm', parent)).rejects.toThrow('exists already');
  expect(existsSync(join(folder, 'package.json'))).toBe(true);
});

test.each(['My CRM', '../up', 'c', '1st', 'a_b'])('%j is no name for a connector', async (name) => {
  await expect(newConnector(name, parent)).rejects.toMatchObject({ code: 'INVALID_OPTION' });
});
