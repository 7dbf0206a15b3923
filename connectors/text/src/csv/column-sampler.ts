import { whyText } from '../cells/advice.ts';
import type { Spans } from '../cells/canonical.ts';
import { fitInferred } from '../cells/fit-column.ts';
import type { Kind, Style } from '../cells/spelling.ts';
import { listed } from '../input/records.ts';
import type { Window } from '../input/window.ts';

const EXAMPLES = 32;

/** Works out the kind of one column from its first cells, and keeps a few to explain it. */
export class ColumnSampler {
  kind: Kind;
  readonly #examples: string[] = [];
  #style: Style | undefined;

  constructor(kind: Kind = 'empty') {
    this.kind = kind;
  }

  look(window: Window, spans: Spans, style: Style): void {
    if (this.kind === 'string') return;
    const { starts, ends } = spans;
    for (let i = 0; i < starts.length && this.#examples.length < EXAMPLES; i++) {
      if (starts[i]! >= 0) this.#examples.push(window.bytes.toString('utf8', starts[i], ends[i]));
    }
    this.#style = style;
    this.kind = fitInferred(window, spans, this.kind, style, (text) => {
      if (!this.#examples.includes(text)) this.#examples.push(text);
    });
  }

  /** Why the column stays text, if a person might have expected otherwise. */
  advice(): string | undefined {
    return this.kind === 'string' && this.#style ? whyText(this.#examples, this.#style) : undefined;
  }
}

/** A sentence for each reason why columns stay text. */
export function explainText(samplers: ReadonlyMap<string, ColumnSampler>): string[] {
  const byReason = new Map<string, string[]>();
  for (const [name, sampler] of samplers) {
    const reason = sampler.advice();
    if (reason !== undefined) byReason.set(reason, [...(byReason.get(reason) ?? []), name]);
  }
  return Array.from(byReason, ([reason, names]) =>
    names.length === 1
      ? `Column ${listed(names)} stays text: ${reason}`
      : `Columns ${listed(names)} stay text: ${reason}`,
  );
}
