import { CR, LF } from '../ascii.ts';
import type { RecordFraming, RecordSpan } from '../input/each-record.ts';
import type { TextFile } from '../input/text-file.ts';
import type { Window } from '../input/window.ts';

/** Records that end at `delimiter`: by default LF or CRLF, or CR in a file that shows no LF. */
export function lineFraming(text: TextFile, delimiter?: string): RecordFraming {
  const { bytes: head } = text.head;
  const oldMac = delimiter === undefined && !head.includes(LF) && head.includes(CR);
  const mark = Buffer.from(delimiter ?? (oldMac ? '\r' : '\n'));
  const needle = mark.length === 1 ? mark[0]! : mark;
  const find = ({ bytes, length, final }: Window, from: number): number | undefined => {
    const at = bytes.indexOf(needle, from);
    return at >= 0 && at + mark.length <= length ? at : final ? length : undefined;
  };
  const next = (window: Window, span: RecordSpan): boolean => {
    const { bytes, position, length } = window;
    const at = find(window, position);
    if (at === undefined) return false;
    const crlf = delimiter === undefined && at > position && at < length && bytes[at - 1] === CR;
    span.start = position;
    span.end = crlf ? at - 1 : at;
    span.next = Math.min(length, at + mark.length);
    return true;
  };
  return {
    text,
    first: text.start,
    lineEnds: oldMac ? 'any' : 'lf',
    seek: {
      lookBehind: mark.length,
      // Only a delimiter that can overlap itself, such as `--`, can make this guess wrong.
      guess(window) {
        const at = find(window, 0);
        return at === undefined ? at : Math.min(window.length, at + mark.length);
      },
      pastWhole({ bytes, length, position }) {
        const view = bytes.subarray(0, length);
        for (let at; (at = view.indexOf(needle, position)) >= 0;) position = at + mark.length;
        return position;
      },
    },
    next,
    endOfRecord: (window) => {
      const span = { start: 0, end: 0, next: 0 };
      return next(window, span) ? span.end : undefined;
    },
  };
}
