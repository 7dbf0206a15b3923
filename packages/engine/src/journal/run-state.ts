import { addTallies } from '../bundle/tally.ts';
import type { Checkpoint } from '../epochs/checkpoint.ts';
import type { Decision, Entry, Header, RunEntry, SinkEntry } from './entries.ts';

/** What the entries so far say of a run as a whole. It is plain data; keys are step ids. */
export interface RunState {
  header?: Header;
  checkpoint?: Checkpoint;
  readonly revised: Record<number, { readonly of: string; readonly plan: unknown } | undefined>;
  readonly sinks: Record<number, SinkEntry | undefined>;
  decision?: Decision;
  readonly committed: number[];
  stopped?: Extract<RunEntry, { type: 'stopped' }>;
}

export function emptyState(): RunState {
  return { revised: {}, sinks: {}, committed: [] };
}

export function applyEntry(state: RunState, entry: Entry): void {
  state.stopped = entry.type === 'stopped' ? entry : undefined;
  switch (entry.type) {
    case 'run':
      state.header = entry;
      break;
    case 'revised':
      state.revised[entry.step] = entry;
      break;
    case 'sink':
      state.sinks[entry.step] = entry;
      break;
    case 'sink-dropped':
      state.sinks[entry.step] = undefined;
      break;
    case 'decided':
      state.decision = entry;
      break;
    case 'undecided':
      state.decision = undefined;
      break;
    case 'epoch':
      Object.assign(state, emptyState(), { decision: undefined, checkpoint: entry.checkpoint });
      break;
    case 'committed': {
      const decision = state.decision!;
      const staged = { ...decision.staged };
      for (const [step, { value }] of Object.entries(entry.staged)) {
        staged[Number(step)] = [...(staged[Number(step)] ?? []), value];
      }
      const tallies = structuredClone(decision.tallies);
      addTallies(tallies, entry.tallies);
      state.decision = { ...decision, staged, tallies };
      state.committed.push(entry.step);
    }
  }
}
