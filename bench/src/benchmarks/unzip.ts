import { execFileSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import type { Figure, Setting } from '../benchmark.ts';
import { ours, race, remove } from '../contenders.ts';
import { generate } from '../data.ts';

const ARCHIVES = 2000;
const ENTRIES = 3;

/** Archives made by `zip`, each of three CSV files. Together they hold the standard table. */
function generateArchives({ folder, rows }: Setting): string {
  const archives = `archives-${rows}`;
  if (existsSync(archives)) return archives;
  const bytes = readFileSync(generate(folder, 'standard', rows).path);
  const length = Math.ceil(bytes.length / ARCHIVES / ENTRIES);
  remove('zipping');
  mkdirSync('zipping');
  for (let archive = 0; archive < ARCHIVES; archive++) {
    const names = Array.from({ length: ENTRIES }, (_, entry) => {
      const [name, start] = [`${archive}-${entry}.csv`, (archive * ENTRIES + entry) * length];
      writeFileSync(`zipping/${name}`, bytes.subarray(start, start + length));
      return name;
    });
    execFileSync('zip', ['-qm', `${archive}.zip`, ...names], { cwd: 'zipping' });
  }
  renameSync('zipping', archives);
  return archives;
}

function checkSameFiles(): void {
  const csvIn = (folder: string): string[] =>
    readdirSync(folder).filter((name) => name.endsWith('.csv'));
  const same = (name: string): boolean =>
    readFileSync(`ours/${name}`).equals(readFileSync(`peer/${name}`));
  if (csvIn('ours').length !== ARCHIVES * ENTRIES || !csvIn('peer').every(same)) {
    throw new Error('The extracted files differ.');
  }
}

export async function* unzip(setting: Setting): AsyncIterable<Figure> {
  const archives = generateArchives(setting);
  const loop = `for zip in ${archives}/*.zip; do unzip -q "$zip" -d peer || exit; done; sync -f peer`;
  yield race(
    {
      name: `Unzip ${ARCHIVES} archives`,
      contenders: [
        ours('ours', 'unzip', `${archives}/*.zip`, 'ours'),
        { name: 'unzip', command: ['sh', '-c', loop], reset: () => remove('peer') },
      ],
      check: checkSameFiles,
      atMost: 0.7,
      aim: 0.4,
    },
    setting,
  );
}
