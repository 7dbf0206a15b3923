import type { Graph } from '@headrace/pipeline/internal';
import { addTallies, type Tallies } from '../bundle/tally.ts';
import { totalsOf, type Counts, type Totals } from '../run/result.ts';

/** The sum of the epochs that one process has committed. */
export class EpochTotals {
  epochs = 0;
  parts = 0;
  bundles = 0;
  readonly #graph: Graph;
  readonly #tallies: Tallies = {};

  constructor(graph: Graph) {
    this.#graph = graph;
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
