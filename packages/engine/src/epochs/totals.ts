import type { Graph } from '@headrace/pipeline/internal';
import { addTallies, type Tallies } from '../bundle/tally.ts';
import { totalsOf, type Counts, type Totals } from '../run/result.ts';

/** `EpochTotals` as plain data, for a runner whose turn at a run spans many processes. */
export interface EpochSums extends Pick<EpochTotals, 'epochs' | 'parts' | 'bundles'> {
  readonly tallies: Tallies;
}

/** The sum of the epochs that one process has committed, on top of any `earlier` ones. */
export class EpochTotals {
  epochs: number;
  parts: number;
  bundles: number;
  readonly #graph: Graph;
  readonly #tallies: Tallies;

  constructor(graph: Graph, earlier?: EpochSums) {
    this.#graph = graph;
    this.epochs = earlier?.epochs ?? 0;
    this.parts = earlier?.parts ?? 0;
    this.bundles = earlier?.bundles ?? 0;
    this.#tallies = structuredClone(earlier?.tallies ?? {});
  }

  get sums(): EpochSums {
    const { epochs, parts, bundles } = this;
    return { epochs, parts, bundles, tallies: structuredClone(this.#tallies) };
  }

  add(tallies: Readonly<Tallies>, { parts, bundles }: Counts): void {
    this.epochs++;
    this.parts += parts;
    this.bundles += bundles;
    addTallies(this.#tallies, tallies);
  }

  /** The spools that planning adds differ from epoch to epoch, so they are not among the steps. */
  get totals(): Totals {
    return totalsOf(this.#graph.steps, this.#tallies);
  }
}
