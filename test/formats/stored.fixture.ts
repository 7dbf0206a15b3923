// The folders in `fixtures` hold what earlier releases stored, and never change. A new version of a
// format gets a new folder, and every older one must keep passing.
import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { project } from '../cli/project.fixture.ts';

const FIXTURES = fileURLToPath(new URL('fixtures', import.meta.url));

/** The names of the folders of one format, such as `manifest-1`. */
export function versionsOf(format: string): string[] {
  const names = readdirSync(FIXTURES).filter((name) => name.replace(/-\d+$/, '') === format);
  if (names.length === 0) throw new Error(`There is no fixture of ${format}.`);
  return names;
}

/** A project that holds a copy of the fixture. It is the working folder until the test ends. */
export function openFixture(name: string, files = {}) {
  const p = project(files);
  cpSync(join(FIXTURES, name), p.folder, { recursive: true });
  const home = process.cwd();
  process.chdir(p.folder);
  onTestFinished(() => process.chdir(home));
  return p;
}
