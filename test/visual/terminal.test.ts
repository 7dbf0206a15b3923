import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { csvOfIds, mapping, project } from '../cli/project.fixture.ts';
import { programNamed } from './programs.fixture.ts';

const HEADRACE = 'node node_modules/headrace/packages/cli/bin/headrace.js';
const HINT = 'Press Ctrl-C again to leave at once.';

/** Runs a command in a terminal of its own, which stays open afterwards. */
function terminal(p, command, env = '') {
  const own = ['-u', '-f', '/dev/null', '-S', join(p.folder, 'tmux')];
  const tmux = (...args) =>
    execFileSync(programNamed('tmux'), [...own, ...args], { encoding: 'utf8' });
  // The trap keeps the shell through Ctrl-C. Node takes CI to mean a terminal without colours.
  const clean = `env -u CI -u NO_COLOR -u FORCE_COLOR TERM=xterm-256color ${env}`;
  const script = `trap : INT; ${clean} ${HEADRACE} ${command}; echo "exit $?"; sleep 600`;
  tmux('new', '-d', '-x', '120', '-y', '40', '-c', p.folder, 'sh', '-c', script);
  onTestFinished(() => void tmux('kill-server'));
  return { tmux, screen: (...flags) => tmux('capture-pane', '-pJ', '-S', '-', ...flags).trim() };
}

test('progress gives way to other output, follows a resize, and is gone after Ctrl-C', async () => {
  // When lines wrap, tmux moves as many from the top to its history, out of any program's reach.
  const body = "if (id === 100) console.log('\\n'.repeat(8) + 'Hello.'); sleep(10)";
  const p = project({ 'in.csv': csvOfIds(10_000), 'job.js': mapping(body) });
  const { tmux, screen } = terminal(p, 'run job.js --workers 1');
  await expect
    .poll(screen)
    .toMatch(/^Hello\.\nread in\.csv +[━─]+ +\d+%, .* left *\n.* rows\/s .*B\/s +1 worker$/);
  expect(screen('-e')).toContain('\x1b[');
  tmux('resize-window', '-x', '36');
  await expect.poll(screen).toMatch(/^Hello\.\nread in\.csv +\d+%, [^%]*1 worker$/);
  tmux('resize-window', '-x', '120');
  await expect.poll(screen).toMatch(/ +[━─]+ +\d+%, .* left/);
  tmux('send-keys', 'C-c');
  await expect.poll(screen).toContain('exit 130');
  expect(screen()).toMatch(
    RegExp(`^Hello\\. *\nStopping at a checkpoint\\. ${HINT} *\nThe run was`),
  );
  expect(tmux('display', '-p', '#{cursor_flag} #{wrap_flag}')).toBe('1 1\n');
});

test('with NO_COLOR, rows on the same terminal stand whole above a plain status', async () => {
  const p = project({ 'inbox/a.csv': csvOfIds(2) });
  const command = "copy 'inbox/*.csv' - --watch --settle 0 --commit-interval 0.1";
  const { tmux, screen } = terminal(p, command, 'NO_COLOR=1');
  const lines = () => screen('-e').split(/ *\n/);
  const status = (n) => [
    'Watching for input. Ctrl-C drains.',
    expect.stringContaining(`${n} rows read`),
  ];
  await expect.poll(lines).toEqual(['{"id":0}', '{"id":1}', ...status(2)]);
  p.write('inbox/b.csv', csvOfIds(1));
  await expect.poll(lines).toEqual(['{"id":0}', '{"id":1}', '{"id":0}', ...status(3)]);
  expect(screen('-e')).not.toContain('\x1b');
  tmux('send-keys', 'C-c');
  await expect.poll(screen).toContain('exit 130');
  expect(lines().slice(3, 5)).toEqual([`Draining. ${HINT}`, expect.stringMatching(/^Read 3 rows/)]);
});
