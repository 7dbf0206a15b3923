import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import Slugger from 'github-slugger';
import { expect, test } from 'vitest';
import { PAGES, ROOT } from './pages.fixture.ts';

const links = PAGES.flatMap(({ path, tokens }) =>
  tokens
    .filter(({ type, href }) => (type === 'link' || type === 'image') && !/^\w+:/.test(href))
    .map(({ href }) => {
      const [file, anchor] = href.split('#');
      return { page: path, file: file ? posix.join(posix.dirname(path), file) : path, anchor };
    }),
);

function anchorsOf(file: string): string[] {
  const slugger = new Slugger();
  const tokens = PAGES.find(({ path }) => path === file)?.tokens ?? [];
  return tokens.filter(({ type }) => type === 'heading').map(({ text }) => slugger.slug(text));
}

test('every relative link leads to a file, and to a heading if it names one', () => {
  expect(links.length).toBeGreaterThan(0);
  const broken = links.filter(
    ({ file, anchor }) =>
      !existsSync(join(ROOT, file)) || (anchor && !anchorsOf(file).includes(anchor)),
  );
  expect(broken).toEqual([]);
});

test('the README links to every page', () => {
  const linked = links.filter(({ page }) => page === 'README.md').map(({ file }) => file);
  const pages = PAGES.map(({ path }) => path).filter((path) => path.startsWith('docs/'));
  expect(pages.filter((path) => !linked.includes(path))).toEqual([]);
});
