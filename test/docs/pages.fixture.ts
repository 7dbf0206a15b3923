import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { marked, type Token } from 'marked';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export interface Page {
  readonly path: string;
  /** All its tokens, nested ones too, in the order of the text. */
  readonly tokens: readonly Token[];
}

/** A fenced block, with what the comments just above it say, as in `<!-- given: … -->`. */
export interface Block {
  /** `page:line` */
  readonly place: string;
  readonly language: string;
  readonly code: string;
  readonly notes: Readonly<Record<string, string>>;
}

const textOf = (path: string) => readFileSync(join(ROOT, path), 'utf8');

export const PAGES: readonly Page[] = [
  ...readdirSync(ROOT),
  ...readdirSync(join(ROOT, 'docs'), { recursive: true }).map((name) => `docs/${name}`),
]
  .filter((path) => path.endsWith('.md'))
  .map((path) => {
    const tokens: Token[] = [];
    marked.walkTokens(marked.lexer(textOf(path)), (token) => void tokens.push(token));
    return { path, tokens };
  });

export const BLOCKS: readonly Block[] = PAGES.flatMap(({ path, tokens }) => {
  const text = textOf(path);
  const blocks: Block[] = [];
  let notes = {};
  let at = 0;
  for (const token of tokens) {
    const note = token.type === 'html' && /^<!-- ([a-z ]+):([^]*)-->/.exec(token.raw.trim());
    if (token.type === 'code') {
      at = text.indexOf(`\`\`\`${token.lang}\n`, at) + 1;
      const place = `${path}:${text.slice(0, at).split('\n').length}`;
      blocks.push({ place, language: token.lang, code: token.text, notes });
    }
    if (note) notes = { ...notes, [note[1]]: note[2].trim() };
    else if (token.type !== 'space') notes = {};
  }
  return blocks;
});
