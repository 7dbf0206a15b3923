import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** The first of these programs that is on the PATH. */
export function programNamed(...names) {
  const folders = process.env.PATH.split(delimiter);
  const found = names.flatMap((name) => folders.map((each) => join(each, name))).find(existsSync);
  if (found) return found;
  throw new Error(
    `These tests need ${names[0]} on the PATH. On Debian: apt-get install ${names[0]}`,
  );
}
