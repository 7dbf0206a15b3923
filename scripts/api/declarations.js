// The declarations of every public entry point, with those of the types that they lead to.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';

/**
 * @typedef {object} Entry
 * @property {string} name As it is imported.
 * @property {string} folder Its package.
 * @property {string} declarations The path of its `.d.ts`.
 */

/**
 * @param {readonly Entry[]} entries
 * @returns {string[]} The text for each. A type without `export` is reachable, but has no public name.
 */
export function declarationsOf(entries) {
  const scratch = mkdtempSync(join(tmpdir(), 'headrace-api-'));
  try {
    const files = entries.map(({ declarations }) => declarations);
    const configs = entries.map((entry) => configOf(entry, files, scratch));
    const compilerState = CompilerState.create(configs[0], { additionalEntryPoints: files });
    return configs.map((config, i) => {
      const errors = [];
      const messageCallback = (message) => {
        if (message.logLevel === 'error') errors.push(message.formatMessageWithoutLocation());
        message.handled = true;
      };
      Extractor.invoke(config, { compilerState, localBuild: true, messageCallback });
      if (errors.length > 0) throw new Error(`${entries[i].name}: ${errors.join('\n')}`);
      return tidy(readFileSync(join(scratch, 'report.api.md'), 'utf8'));
    });
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

function configOf({ folder, declarations }, files, scratch) {
  const compilerOptions = {
    module: 'nodenext',
    target: 'es2023',
    types: ['node'],
    strict: true,
    skipLibCheck: true,
  };
  return ExtractorConfig.prepare({
    packageJsonFullPath: join(folder, 'package.json'),
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: folder,
      mainEntryPointFilePath: declarations,
      compiler: { overrideTsconfig: { compilerOptions, files } },
      newlineKind: 'lf',
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: 'report',
        reportFolder: scratch,
        reportTempFolder: join(scratch, 'temp'),
      },
    },
  });
}

/** Leaves the code, without the tool's remarks on release tags and doc comments. */
function tidy(report) {
  return /```ts\n([^]*)```/
    .exec(report)[1]
    .replace(/^ *\/\/.*\n/gm, '')
    .trim();
}
