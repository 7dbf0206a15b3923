import { expect, test } from 'vitest';
import { listCommands } from '../../scripts/api/commands.js';
import { BLOCKS, PAGES } from './pages.fixture.ts';

/** Flags of Node, of our own scripts, and of the connector that docs/writing-a-connector.md generates. */
const FOREIGN = ['--disable-wasm-trap-handler', '--only', '--peers', '--page-size'];

const commands = await listCommands();
const spans = PAGES.flatMap(({ path, tokens }) =>
  tokens.filter(({ type }) => type === 'codespan').map(({ text }) => ({ place: path, code: text })),
);
const flagsIn = (text: string) => text.match(/(?<=^|[\s[])--[a-z][a-z-]*/g) ?? [];
const flagsOf = (command) => flagsIn(command.flags.join(' '));

function problemsOf(line: string): string[] {
  const given = line.split(/\s+/);
  const command = commands.findLast(({ words }) => words.every((word, i) => word === given[i]));
  if (command.words.length === 0 && !line.startsWith('-')) return [`no command ${given[0]}`];
  const unknown = flagsIn(line).filter((flag) => !flagsOf(command).includes(flag));
  return unknown.map((flag) => `${given[0]} takes no ${flag}`);
}

test('every command that is shown exists, and takes the flags shown with it', () => {
  const shown = [...BLOCKS, ...spans].flatMap(({ place, code }) => {
    const text = code.replaceAll('\\\n', ' ').replace(/'[^'\n]*'|"[^"\n]*"/g, 'quoted');
    const lines = text.matchAll(/(?:^|npx |[$|&] )headrace ([^\n|#&]+)/gm);
    return Array.from(lines, ([, line]) => ({ place, line }));
  });
  expect(shown.length).toBeGreaterThan(0);
  expect(
    shown.flatMap(({ place, line }) => problemsOf(line).map((problem) => `${place}: ${problem}`)),
  ).toEqual([]);
});

test('every flag that is named by itself is a flag of some command', () => {
  const known = [...commands.flatMap(flagsOf), ...FOREIGN];
  const unknown = spans.filter(
    ({ code }) => code.startsWith('--') && flagsIn(code).some((flag) => !known.includes(flag)),
  );
  expect(unknown).toEqual([]);
});
