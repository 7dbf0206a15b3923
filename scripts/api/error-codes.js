// The codes of errors and rejects, found in a package's source.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** A code has an underscore, or is plainly given as one. */
const CODE = /'([A-Z]+(?:_[A-Z]+)+)'|(?:HeadraceError\(\s*|code: )'([A-Z]+)'/g;

/** Constants of Node, Temporal, BigQuery, Parquet and libpq that look like codes. */
const FOREIGN =
  /^(ERR|O|ALLOW|REJECT|CREATE|WRITE|LABEL|TYPE|NEWLINE|BIT|BYTE|FIXED|MAP|RLE|TIME|TIMESTAMP|PG[A-Z]*)_|_PAGE$|^MODULE_NOT_FOUND$/;

/**
 * @param {string} folder
 * @returns {string[]}
 */
export function errorCodesIn(folder) {
  const codes = readdirSync(join(folder, 'src'), { recursive: true, encoding: 'utf8' })
    .filter((name) => /(?<!\.test|\.fixture)\.ts$/.test(name))
    .flatMap((name) => [...readFileSync(join(folder, 'src', name), 'utf8').matchAll(CODE)])
    .map(([, long, short]) => long ?? short);
  return [...new Set(codes)].filter((code) => !FOREIGN.test(code)).sort();
}
