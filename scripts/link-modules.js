// Joins each package's modules into a few files in its `dist`, beside the declarations that `tsc`
// writes. Node pays for every file that it loads, on every thread, and that was most of a small run.
//
// All shared code lands at the top of `dist`. So a module that finds files by `import.meta.url`
// must stand at the top of `src`.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

const root = fileURLToPath(new URL('..', import.meta.url));

/** The packages, and the modules of each that are loaded by path and not through its exports. */
const PACKAGES = {
  'packages/core': [],
  'packages/pipeline': [],
  'packages/engine': ['workers/thread'],
  'packages/cli': ['copy/pipeline', 'unzip/pipeline'],
  ...Object.fromEntries(
    readdirSync(join(root, 'connectors')).map((name) => [`connectors/${name}`, ['connector']]),
  ),
};

/**
 * @param {string} folder
 * @param {readonly string[]} byPath
 * @returns {Promise<void>}
 */
async function link(folder, byPath) {
  const { exports } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const exported = Object.values(exports).flatMap(
    (path) => /^\.\/dist\/(.+)\.js$/.exec(path)?.[1] ?? [],
  );
  const dir = join(folder, 'dist');
  for (const name of readdirSync(dir, { recursive: true, encoding: 'utf8' })) {
    if (name.endsWith('.js')) rmSync(join(dir, name));
  }
  await build({
    cwd: folder,
    input: Object.fromEntries([...exported, ...byPath].map((name) => [name, `src/${name}.ts`])),
    external: (id) => !id.startsWith('.') && !id.startsWith('src/') && !id.startsWith(folder),
    platform: 'node',
    transform: { target: 'node20' },
    output: {
      dir,
      chunkFileNames: '[name]-[hash].js',
      minifyInternalExports: false,
      comments: false,
    },
  });
}

await Promise.all(Object.entries(PACKAGES).map(([name, byPath]) => link(join(root, name), byPath)));

// A report's page holds this script as text, so it can share no file with the rest.
await build({
  cwd: join(root, 'packages/cli'),
  input: 'src/report/browser/main.ts',
  platform: 'browser',
  output: { file: join(root, 'packages/cli/dist/report/browser/main.js') },
});
