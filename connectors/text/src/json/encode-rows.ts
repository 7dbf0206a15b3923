import { formatJson, type DataType, type Row, type Schema } from '@headrace/core';
import { viewOf } from '@headrace/core/internal';
import { CLOSE_BRACE, OPEN_BRACE } from '../ascii.ts';
import { copyWords, type Output } from '../output/output.ts';
import { SCALAR_SIZE, writeScalar, writeString } from './write-scalars.ts';

/** The key that was last seen at one place in a row. Rows nearly always repeat their keys. */
interface Member {
  readonly key: string;
  /** `,"key":` */
  readonly prefix: DataView;
  readonly size: number;
  readonly type: DataType;
}

const KNOWN_KEYS = 4096;
/** Room is made for the worst case, which for a longer string would be wasteful. */
const LONGEST_STRING = 64 * 1024;

/** Writes values exactly as `formatJson` does, and flat objects without making their text first. */
export class RowsEncoder {
  readonly #types: ReadonlyMap<string, DataType>;
  readonly #byPlace: Member[] = [];
  readonly #byKey = new Map<string, Member>();

  constructor(schema: Schema | undefined) {
    this.#types = new Map(schema?.fields.map(({ name, type }) => [name, type]));
  }

  /** Throws if the value has no JSON form, and may then have written a part of it. */
  encode(value: unknown, output: Output): void {
    if (typeof value !== 'object' || !value || Object.getPrototypeOf(value) !== Object.prototype) {
      output.write(formatJson(value));
      return;
    }
    const open = output.length;
    let place = 0;
    for (const key in value) {
      const item = (value as Row)[key];
      if (item === undefined) continue;
      let member = this.#byPlace[place];
      if (member?.key !== key) member = this.#byPlace[place] = this.#memberOf(key);
      place++;
      const short = typeof item === 'string' && item.length <= LONGEST_STRING;
      output.reserve(member.size + (short ? 6 * item.length + 2 : SCALAR_SIZE));
      const at = copyWords(member.prefix, 0, member.size, output.view, output.length);
      const end =
        short && member.type !== 'decimal'
          ? writeString(item, output, at)
          : writeScalar(item, output.bytes, at);
      output.length = end < 0 ? at : end;
      if (end < 0) output.write(formatJson(item, member.type));
    }
    output.reserve(2);
    // The first member's comma gives way to the brace.
    output.bytes[place === 0 ? output.length++ : open] = OPEN_BRACE;
    output.bytes[output.length++] = CLOSE_BRACE;
  }

  #memberOf(key: string): Member {
    let member = this.#byKey.get(key);
    if (member) return member;
    const bytes = Buffer.from(`,${JSON.stringify(key)}:    `);
    const type = this.#types.get(key) ?? 'json';
    member = { key, prefix: viewOf(bytes), size: bytes.length - 4, type };
    if (this.#byKey.size < KNOWN_KEYS) this.#byKey.set(key, member);
    return member;
  }
}
