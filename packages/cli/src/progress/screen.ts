import { fstatSync } from 'node:fs';

/** From the second column, since tmux takes an erasure from the top left corner for a page to keep. */
const ERASE_BELOW = '\r\x1b[K\x1b[C\x1b[J\r';
const [WRAP_OFF, WRAP_ON] = ['\x1b[?7l', '\x1b[?7h'];
const NEWLINE = 10;

type Write = (chunk: string | Uint8Array, ...rest: unknown[]) => boolean;

/**
 * Some lines at the foot of the terminal, which give way to whatever else the process prints.
 *
 * The cursor rests on the first of them. So erasing takes no count of lines, which a resize would
 * make wrong. It is never hidden, so no way of dying can leave it so.
 */
export class Screen {
  readonly #write: Write = process.stderr.write.bind(process.stderr) as Write;
  readonly #undo: (() => void)[] = [];
  #drawn = '';
  /** Drawing now would erase the line that someone else has begun. */
  #midLine = false;

  /**
   * `onErased` says that the lines need drawing again. `onPiped` says that stdout has begun to feed
   * another program, which may print on this terminal without a word.
   */
  constructor(onErased: () => void, onPiped: () => void) {
    const { stdout, stderr } = process;
    const giveWay = (chunk: string | Uint8Array): void => {
      this.#erase();
      const last = typeof chunk === 'string' ? chunk.charCodeAt(chunk.length - 1) : chunk.at(-1);
      this.#midLine = last !== NEWLINE;
      onErased();
    };
    const onResize = (): void => {
      this.#erase();
      onErased();
    };
    const onExit = (): void => this.#erase();
    this.#precede(stderr, giveWay);
    if (stdout.isTTY) this.#precede(stdout, giveWay);
    else if (isPipe(stdout.fd)) this.#precede(stdout, onPiped);
    stderr.on('resize', onResize);
    process.on('exit', onExit);
    this.#undo.push(
      () => stderr.off('resize', onResize),
      () => process.off('exit', onExit),
    );
  }

  draw(lines: readonly string[]): void {
    const text = lines.join('\x1b[K\n');
    if (this.#midLine || text === this.#drawn) return;
    if (text === '') return this.#erase();
    const up = lines.length > 1 ? `\x1b[${lines.length - 1}A` : '';
    // Without wrapping, a line of wide characters cannot push the cursor off its place.
    this.#write(`\r${WRAP_OFF}${text}\x1b[J${WRAP_ON}${up}\r`);
    this.#drawn = text;
  }

  close(): void {
    this.#erase();
    for (const undo of this.#undo.splice(0)) undo();
  }

  #erase(): void {
    if (this.#drawn !== '') this.#write(ERASE_BELOW);
    this.#drawn = '';
  }

  /** Calls `before` ahead of each write. What worker threads print comes this way too. */
  #precede(stream: NodeJS.WriteStream, before: (chunk: string | Uint8Array) => void): void {
    const write = stream.write.bind(stream) as Write;
    const preceded: Write = (chunk, ...rest) => {
      if (chunk.length > 0) before(chunk);
      return write(chunk, ...rest);
    };
    stream.write = preceded;
    this.#undo.push(() => (stream.write = write));
  }
}

function isPipe(descriptor: number): boolean {
  const stats = fstatSync(descriptor);
  return stats.isFIFO() || stats.isSocket();
}
