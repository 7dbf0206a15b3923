import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { BLOCKS, ROOT } from './pages.fixture.ts';

const blocks = BLOCKS.filter(({ language }) => language === 'ts');
const unwrapped = (code: string) => code.replace(/\s+/g, ' ');

test('every block is in a language that is checked, or is plain output', () => {
  const languages = ['ts', 'json', 'sh', 'text'];
  const others = BLOCKS.filter(({ language }) => !languages.includes(language));
  expect(others.map(({ place }) => place)).toEqual([]);
});

test.each(BLOCKS.filter(({ language }) => language === 'json'))('$place is JSON', ({ code }) => {
  expect(() => JSON.parse(code)).not.toThrow();
});

test.each(blocks.filter(({ notes }) => notes.from))('$place quotes its file', ({ code, notes }) => {
  const file = readFileSync(join(ROOT, notes.from), 'utf8');
  expect(unwrapped(file)).toContain(unwrapped(code.replace(/^\/\/ \S+\n/, '')));
});

test('every other TypeScript block compiles against the built packages', () => {
  // At the root, `headrace` resolves through the exports of its own package.json.
  const sources = new Map(
    blocks
      .filter(({ notes }) => !notes.from)
      .map(({ place, code, notes }) => [
        ts.normalizePath(join(ROOT, `${place.replace(/\W/g, '_')}.ts`)),
        `${code}\n${notes.given ?? ''}\nexport {};`,
      ]),
  );
  const { options } = ts.convertCompilerOptionsFromJson(
    JSON.parse(readFileSync(join(ROOT, 'tsconfig.base.json'), 'utf8')).compilerOptions,
    ROOT,
  );
  Object.assign(options, { composite: false, rootDir: ROOT, noEmit: true });
  const host = ts.createCompilerHost(options);
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseNone;
  host.readFile = (name) => sources.get(name) ?? ts.sys.readFile(name);
  const program = ts.createProgram([...sources.keys()], options, host);
  const errors = [...sources.keys()].flatMap((name) => {
    const file = program.getSourceFile(name)!;
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
  });
  expect(sources.size).toBeGreaterThan(0);
  expect(ts.formatDiagnostics(errors, host)).toBe('');
});
