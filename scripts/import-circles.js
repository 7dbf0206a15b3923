// Fails if source files import each other in a circle. Imports of types count too.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

/** The imports that may close a circle. Each is of a type alone, and of one recursive by nature. */
const RECURSIVE = [
  // A context offers the installed connectors, and a connector's calls take a context.
  'packages/core/src/contracts/context.ts → packages/core/src/contracts/connector.ts',
  // A collection can be grouped, and grouping gives a collection.
  'packages/pipeline/src/groupable.ts → packages/pipeline/src/collection.ts',
];

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const files = execFileSync('git', ['ls-files', '-co', '--exclude-standard', '*.ts', '*.js'], {
  encoding: 'utf8',
})
  .split('\n')
  .filter(existsSync);

/**
 * @param {string} file
 * @returns {string[]}
 */
function importsOf(file) {
  return ts
    .preProcessFile(readFileSync(file, 'utf8'))
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => posix.join(posix.dirname(file), fileName))
    .flatMap((path) => files.find((known) => [path, `${path}.ts`].includes(known)) ?? [])
    .filter((target) => !RECURSIVE.includes(`${file} → ${target}`));
}

const seen = new Set();

/**
 * @param {string} file
 * @param {readonly string[]} trail The files that led here.
 * @returns {void}
 */
function visit(file, trail) {
  if (trail.includes(file)) {
    console.error(`Import circle: ${[...trail.slice(trail.indexOf(file)), file].join(' → ')}`);
    process.exitCode = 1;
  } else if (!seen.has(file)) {
    seen.add(file);
    for (const target of importsOf(file)) visit(target, [...trail, file]);
  }
}

for (const file of files) visit(file, []);
