import type { BundleWatcher } from '@headrace/temporal/internal';
import { Counter, Gauge, Registry } from 'prom-client';

/** What a worker on Temporal has done. It cannot know which of its attempts a run went on to accept. */
export function workerMetrics(): { registry: Registry; onBundle: BundleWatcher } {
  const registry = new Registry();
  const named = (
    name: string,
    help: string,
  ): { name: string; help: string; registers: Registry[] } => ({
    name: `headrace_worker_${name}`,
    help,
    registers: [registry],
  });
  const busy = new Gauge(named('threads_busy', 'Threads that are running a bundle.'));
  const finished = new Counter(named('attempts_finished_total', 'Attempts that made output.'));
  const failed = new Counter(named('attempts_failed_total', 'Attempts that made none.'));
  const rows = new Counter(named('rows_read_total', 'Rows that finished attempts read.'));
  const bytes = new Counter(named('bytes_read_total', 'Bytes that finished attempts read.'));
  const rejected = new Counter(named('rows_rejected_total', 'Records that they set aside.'));
  const onBundle: BundleWatcher = () => {
    busy.inc();
    return (output) => {
      busy.dec();
      if (!output) return failed.inc();
      finished.inc();
      rows.inc(output.rows);
      bytes.inc(output.bytes);
      rejected.inc(output.rejected);
    };
  };
  return { registry, onBundle };
}
