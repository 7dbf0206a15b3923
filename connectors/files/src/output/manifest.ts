import { HeadraceError, type FileInfo, type FileSystem } from '@headrace/core';
import { manifestName } from '../names.ts';
import { readRecord } from './records.ts';
import type { Template } from './template.ts';

/** Says which files make up a destination. It is written last, so they are all there and whole. */
export interface Manifest {
  readonly pattern: string;
  /** The latest commits, so that one that is repeated is recognised. */
  readonly commits: readonly string[];
  /** The number from which an append counts its shards. */
  readonly nextShard: number;
  /** Paths are relative to the manifest's folder. */
  readonly files: readonly { readonly path: string; readonly size: number }[];
  /** The name of the page beside it that lists the files before these. A page has this shape too. */
  readonly earlier?: string;
}

export const COMMITS_KEPT = 32;
/** An append moves this many shards to a page, so that its cost does not grow with the destination. */
export const FILES_PER_PAGE = 500;
const PAGE_ID = /\w+(?=\.manifest$)/;

/** A commit's id makes the name its own. */
export function pageName({ pattern }: Template, id: string): string {
  return manifestName(`${pattern}.${id}`);
}

/** `manifest` with the files of all its pages, and the paths of those pages. */
export async function unfold(
  fs: FileSystem,
  folder: string,
  manifest: Manifest,
  template: Template,
): Promise<{ manifest: Manifest; pages: string[] }> {
  const pages = new Set<string>();
  const lists = [manifest.files];
  for (let { earlier } = manifest; earlier !== undefined;) {
    const path = folder + earlier;
    const file = pages.has(path) ? undefined : await fs.stat(path);
    if (!file) throw damaged(path, template);
    const page = await readManifest(fs, file, template);
    pages.add(path);
    lists.push(page.files);
    earlier = page.earlier;
  }
  return { manifest: { ...manifest, files: lists.reverse().flat() }, pages: [...pages] };
}

/** Reads a manifest. Since replacing removes what it lists, each name must fit the template. */
export async function readManifest(
  fs: FileSystem,
  file: FileInfo,
  template: Template,
): Promise<Manifest> {
  const manifest = (await readRecord(fs, file)) as Partial<Manifest> | undefined;
  const isSound =
    manifest?.pattern === template.pattern &&
    Array.isArray(manifest.commits) &&
    Number.isSafeInteger(manifest.nextShard) &&
    (manifest.earlier === undefined ||
      manifest.earlier === pageName(template, PAGE_ID.exec(manifest.earlier)?.[0] ?? '')) &&
    Array.isArray(manifest.files) &&
    manifest.files.every((entry: { path?: string } | null) => template.matches(entry?.path ?? ''));
  if (isSound) return manifest as Manifest;
  throw damaged(file.path, template);
}

function damaged(path: string, template: Template): HeadraceError {
  const message = `${path} is damaged, or is not the manifest of ${template.pattern}.`;
  return new HeadraceError('BAD_MANIFEST', message, {
    hint: 'Remove it and the files that it stood for, or choose another destination.',
  });
}
