// Records the public surface in api/. With --check, fails where the record differs from the build.
// Usage: npm run api [-- --check]
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { optionEntries } from '@headrace/core/internal';
import { listCommands } from './commands.js';
import { declarationsOf } from './declarations.js';
import { errorCodesIn } from './error-codes.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const record = join(root, 'api');

const inside = (parent) => readdirSync(join(root, parent)).map((name) => join(parent, name));
const packages = ['.', ...inside('packages'), ...inside('connectors'), 'testkit'].map((path) => {
  const folder = join(root, path);
  return { folder, ...JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) };
});

const page = (title, ...parts) =>
  `# ${title}\n\nWritten by \`npm run api\`.\n\n${parts.join('\n\n')}\n`;
const list = (items) => items.map((item) => `- ${item}`).join('\n');

/** A page for each entry point. One that only passes another's names on is a line in the index. */
function entryPages() {
  const entries = packages
    .filter(({ name }) => name !== '@headrace/cli')
    .flatMap(({ name, folder, exports }) =>
      Object.entries(exports)
        .filter(([path]) => !path.startsWith('./internal') && path !== './package.json')
        .map(([path, file]) => {
          const declarations = join(folder, file.replace(/\.js$/, '.d.ts'));
          const alias = /^export \* from '(@.+)';\s*$/.exec(
            readFileSync(declarations, 'utf8'),
          )?.[1];
          return { name: name + path.slice(1), folder, declarations, alias };
        }),
    );
  const own = entries.filter(({ alias }) => !alias);
  const fileOf = (name) => `${name.replace('@headrace/', '').replace('/', '-')}.md`;
  const index = entries.map(({ name, alias }) => `[${name}](${fileOf(alias ?? name)})`);
  const legend = 'A type without `export` can be reached from an export, but not imported.';
  const others =
    'See also [commands](commands.md), [options](connector-options.md) and [codes](error-codes.md).';
  return [
    ['README.md', page('Entry points', list(index), legend, others)],
    ...declarationsOf(own).map((code, i) => [
      fileOf(own[i].name),
      page(own[i].name, `\`\`\`ts\n${code}\n\`\`\``),
    ]),
  ];
}

async function commandsPage() {
  const sections = (await listCommands()).map(
    ({ usage, flags }) => `## \`${usage}\`\n\n${list(flags.map((flag) => `\`${flag}\``).sort())}`,
  );
  return page('Commands and flags', ...sections);
}

async function connectorSection({ name, folder, headrace: { entry, ...claims } }) {
  const { default: connector } = await import(pathToFileURL(join(folder, entry)).href);
  const options = ['readOptions', 'writeOptions'].flatMap((side) =>
    optionEntries(connector[side] ?? {}).map(
      ([option, facts]) =>
        `\`${side}.${option}\`: \`${JSON.stringify({ ...facts, description: undefined })}\``,
    ),
  );
  return `## ${name}\n\n\`${JSON.stringify(claims)}\`\n\n${list(options.sort())}`;
}

function errorsPage() {
  const owners = new Map();
  for (const { name, folder } of packages.slice(1, -1)) {
    for (const code of errorCodesIn(folder)) {
      owners.set(code, [...(owners.get(code) ?? []), name.replace('@headrace/', '')]);
    }
  }
  const lines = Array.from(owners, ([code, names]) => `\`${code}\`: ${names.join(', ')}`);
  return page('Codes of errors and rejects, and the packages that use them', list(lines.sort()));
}

const connectors = await Promise.all(packages.filter((p) => p.headrace).map(connectorSection));
const pages = new Map([
  ['commands.md', await commandsPage()],
  ['connector-options.md', page('Options of connectors', ...connectors)],
  ['error-codes.md', errorsPage()],
  ...entryPages(),
]);

if (process.argv.includes('--check')) {
  const recorded = (name) =>
    existsSync(join(record, name)) && readFileSync(join(record, name), 'utf8');
  const names = new Set([...pages.keys(), ...readdirSync(record)]);
  const changed = [...names].filter((name) => recorded(name) !== pages.get(name));
  if (changed.length > 0) {
    console.error(`The public surface differs from api/ in ${changed.join(', ')}.`);
    console.error('Run `npm run api`, review the difference, and commit it if it is meant.');
    process.exitCode = 1;
  }
} else {
  rmSync(record, { recursive: true, force: true });
  mkdirSync(record);
  for (const [name, text] of pages) writeFileSync(join(record, name), text);
}
