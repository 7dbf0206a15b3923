// The commands and their flags, as `--help` shows them to a user.
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const BIN = fileURLToPath(new URL('../../packages/cli/bin/headrace.js', import.meta.url));

/**
 * @typedef {object} Command
 * @property {string[]} words What follows `headrace`.
 * @property {string} usage
 * @property {string[]} flags Each with its placeholder, as in `--workers <n>`.
 */

/**
 * @param {string[]} words
 * @returns {Promise<Command[]>} That command, and all below it.
 */
export async function listCommands(words = []) {
  const { stdout } = await promisify(execFile)(process.execPath, [BIN, ...words, '--help']);
  const usage = /^Usage: (.+)/.exec(stdout)[1];
  const flags = stdout.match(/(?<=^ {2}(?:-\w, )?)--[\w-]+(?: [<[]\S+)?/gm);
  const below = /^Commands:\n((?: .*\n)+)/m.exec(stdout)?.[1].match(/(?<=^ {2})[a-z]\S*/gm) ?? [];
  const lists = below
    .filter((name) => name !== 'help')
    .map((name) => listCommands([...words, name]));
  return [{ words, usage, flags }, ...(await Promise.all(lists)).flat()];
}
