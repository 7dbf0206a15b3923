import { HeadraceError, type Context, type FileInfo } from '@headrace/core';
import { EVERYTHING, isGlob } from '../glob/pattern.ts';
import { selectionsOf, type Selection } from '../glob/selection.ts';
import { Coverage } from './coverage.ts';
import { nameOf, type FilePart, type Inputs } from './inputs.ts';
import { Tally } from './tally.ts';

export interface ExpandOptions {
  /** Whether an archive that is matched stands for the files in it. */
  readonly openArchives: boolean;
  /**
   * Which files a plain folder or a bare archive stands for: those that pass the first of these
   * tests that any of its files pass.
   */
  readonly dataTests: readonly DataTest[];
  /** With it, `files` gives outer files, and a glob may match nothing. */
  readonly lookout?: Lookout;
}

/** For a pass that leaves archives shut, so that those it has read before cost nothing. */
export interface Lookout {
  /** Hears of each folder, or file named outright, before it is looked at. */
  visit(input: number, path: string): void;
  ignores(input: number, path: string): boolean;
}

/** A file outside any archive. With `inner`, it stands for the entries of it that match that. */
export interface OuterFile extends FilePart {
  readonly inner?: string;
}

export type DataTest = (path: string) => boolean | Promise<boolean>;

/** A `!/` enters an archive when it follows an extension or a wildcard. */
const INTO_ARCHIVE = /(?<=\.\w+|[*?}\]])!\//;
/** How many archives deep to go unasked. There must be an end, for one can hold itself. */
const MAX_NESTING = 2;

/** One pass over some globs, which streams the files that they match. */
export class Expansion {
  readonly #inputs: Inputs;
  readonly #options: ExpandOptions;
  readonly #ctx: Context;
  /** Kept only if a file could be found twice. */
  readonly #covered: Coverage | undefined;
  #matches = 0;
  #notData = new Tally();
  #otherCase = new Tally();

  constructor(inputs: Inputs, options: ExpandOptions, ctx: Context) {
    this.#inputs = inputs;
    this.#options = options;
    this.#ctx = ctx;
    const mayOverlap = inputs.locations.some(({ path }, i) => i > 0 || path.includes('{'));
    this.#covered = mayOverlap ? new Coverage() : undefined;
  }

  /** The files of one glob that no earlier one gave. Throws if it matches none at all. */
  async *files(input: number): AsyncIterable<OuterFile> {
    const { path } = this.#inputs.locations[input]!;
    this.#matches = 0;
    this.#notData = new Tally();
    this.#otherCase = new Tally();
    yield* this.#expand({ input, files: [] }, path);
    const notData = this.#notData.sentence(`in ${path} not named as data`);
    const otherCase = this.#otherCase.sentence(`that ${path} would match in another case`);
    if (this.#matches === 0 && !this.#options.lookout)
      throw nothingMatches(path, notData, otherCase);
    for (const sentence of [notData, otherCase]) if (sentence) this.#ctx.notice(sentence);
  }

  /** What an outer file stands for: itself, or some of its entries. */
  async *open({ inner, ...part }: OuterFile): AsyncIterable<FilePart> {
    if (inner === undefined) {
      yield part;
      return;
    }
    this.#matches = 0;
    this.#notData = new Tally();
    yield* this.#expand(part, inner);
    const notData = this.#notData.sentence(`in ${nameOf(part)} not named as data`);
    if (notData) this.#ctx.notice(notData);
    else if (this.#matches === 0) this.#ctx.notice(`${nameOf(part)} holds no file to read.`);
  }

  #lookoutIn(parent: FilePart): Lookout | undefined {
    return parent.files.length === 0 ? this.#options.lookout : undefined;
  }

  async *#expand(parent: FilePart, glob: string): AsyncIterable<OuterFile> {
    const fs = await this.#inputs.within(parent);
    const cut = glob.search(INTO_ARCHIVE);
    const inner = cut >= 0 && !(await fs.stat(glob)) ? glob.slice(cut + 2) : undefined;
    const outer = inner === undefined ? glob : glob.slice(0, cut);
    for (const selection of await selectionsOf(fs, outer)) {
      const isFolder = 'pattern' in selection && selection.pattern === EVERYTHING;
      let skipped = new Tally();
      for (const isData of isFolder ? this.#options.dataTests : [undefined]) {
        skipped = new Tally();
        const before = this.#matches;
        yield* this.#select(parent, selection, inner, isData, skipped);
        if (inner === undefined) this.#cover(parent, selection, isData);
        if (this.#matches > before) break;
      }
      this.#notData.absorb(skipped);
    }
  }

  /** The selected files, or with `inner`, what it matches in each. `isData` is for a plain folder. */
  async *#select(
    parent: FilePart,
    selection: Selection,
    inner: string | undefined,
    isData: DataTest | undefined,
    skipped: Tally,
  ): AsyncIterable<OuterFile> {
    const { openArchives } = this.#options;
    const { files, match } = await this.#list(parent, selection);
    for await (const file of files) {
      if (!match(file.path)) continue;
      const part = { input: parent.input, files: [...parent.files, file] };
      const kind = openArchives ? await this.#inputs.kinds.of(file.path) : undefined;
      const isArchive = kind?.connector?.archive !== undefined;
      if (isData && !(isArchive ? parent.files.length < MAX_NESTING : await isData(file.path))) {
        skipped.add(nameOf(part));
      } else if (isArchive || inner !== undefined) {
        if (!this.#lookoutIn(parent)) yield* this.#expand(part, inner ?? '');
        else {
          this.#matches++;
          yield { ...part, inner: inner ?? '' };
        }
      } else {
        this.#matches++;
        if (this.#covered?.isEmpty === false && (await this.#isCovered(parent, file))) continue;
        yield part;
      }
    }
  }

  /** A file system may list more than it is asked for, so the caller applies `match` too. */
  async #list(
    parent: FilePart,
    selection: Selection,
  ): Promise<{ files: AsyncIterable<FileInfo> | FileInfo[]; match: (path: string) => boolean }> {
    const lookout = this.#lookoutIn(parent);
    lookout?.visit(parent.input, 'file' in selection ? selection.file.path : selection.folder);
    if ('file' in selection) {
      return { files: [selection.file], match: (path) => !lookout?.ignores(parent.input, path) };
    }
    const { folder, pattern } = selection;
    let lastMatch: string | undefined;
    const match = (path: string): boolean => {
      if (path === lastMatch) return true;
      const relative = path.slice(folder.length);
      if (!pattern.matches(relative)) {
        if (pattern.nearlyMatches(relative)) this.#otherCase.add(path);
      } else if (!lookout?.ignores(parent.input, path)) lastMatch = path;
      return path === lastMatch;
    };
    const enter = (path: string): boolean => {
      const wanted =
        path.length <= folder.length ||
        pattern.reaches(path.slice(folder.length).replace(/\/$/, ''));
      if (wanted) lookout?.visit(parent.input, path);
      return wanted;
    };
    const fs = await this.#inputs.within(parent);
    const { signal } = this.#ctx;
    return { files: fs.list(folder + pattern.prefix, { enter, match, signal }), match };
  }

  #cover(parent: FilePart, selection: Selection, isData: DataTest | undefined): void {
    if (!this.#covered) return;
    if ('file' in selection) {
      this.#covered.addFile(this.#inputs.identity(parent, selection.file.path));
      return;
    }
    this.#covered.addFolder(
      this.#inputs.identity(parent, selection.folder),
      (path) => selection.pattern.matches(path) && (isData?.(path) ?? true),
    );
  }

  #isCovered(parent: FilePart, file: FileInfo): Promise<boolean> {
    const archive = parent.files.length > 0 ? this.#inputs.identity(parent, '') : '';
    return this.#covered!.has(this.#inputs.identity(parent, file.path), archive);
  }
}

function nothingMatches(glob: string, notData?: string, otherCase?: string): HeadraceError {
  if (notData) {
    const hint = `${notData} To read such files, give their format with --format.`;
    return new HeadraceError('NO_FILES', `${glob} holds no data files.`, { hint });
  }
  const message = isGlob(glob)
    ? `No file matches ${glob}.`
    : `${glob} does not exist, or is empty.`;
  const hint = otherCase ?? 'Check the name, and the folder that the command runs in.';
  return new HeadraceError('NO_FILES', message, { hint });
}
