import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { RunSummary, Trace } from '@headrace/engine/internal';
import { bytes, count, elapsed, grouped, timeOf } from '../output/units.ts';
import { TIMELINE_SCRIPT } from '../own-files.ts';
import { graphOf } from './graph.ts';
import { code, markup, note, section, type Content } from './html.ts';
import { STYLE } from './style.ts';
import { metricsTable, rejectsTable, stepsTable } from './tables.ts';
import { throughputOf } from './throughput.ts';
import { timelineOf } from './timeline.ts';

export interface Reported {
  readonly run: RunSummary;
  readonly trace?: Trace;
  /** Why there is no trace. */
  readonly gap?: string;
}

/** A run as one page that loads nothing. Its policy lets no script run but the timeline's. */
export function pageOf(reported: Reported): string {
  const script = readFileSync(TIMELINE_SCRIPT, 'utf8');
  const hash = createHash('sha256').update(script).digest('base64');
  const policy = `default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash}'`;
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Headrace run ${reported.run.runId}</title>
${code('style', STYLE)}</head>
<body>${headerOf(reported)}${totalsOf(reported)}${sectionsOf(reported)}
${hasTimeline(reported.trace) && code('script', script)}
</body></html>
`.toString();
}

function hasTimeline(trace: Trace | undefined): trace is Trace {
  return trace !== undefined && trace.attempts.length > 0;
}

function headerOf({ run, trace, gap }: Reported): Content {
  const { runId, status, title, startedAt, resumable, result } = run;
  const workers = trace?.workers ?? result?.workers;
  const turns = trace?.turns.length ?? 0;
  const facts = [
    `Run ${runId}`,
    startedAt && `started ${timeOf(Date.parse(startedAt))!}`,
    workers && count(workers, 'worker'),
    turns > 1 && `last resumed ${timeOf(Date.parse(trace!.turns.at(-1)!.time))!}`,
    resumable && 'can be resumed',
  ];
  const isBehind = trace && (status === 'running' || status === 'crashed');
  const isUncommitted = trace && !trace.epochs && !result;
  return markup`<header><h1>${title ?? runId}</h1>
    <p><span class="status ${status}">${status}</span>${facts.filter(Boolean).join(' · ')}</p>
    ${note(gap)}
    ${note(isUncommitted && 'The run has not finished its commit. Counts are of the bundles that were accepted.')}
    ${note(isBehind && 'The trace is written every few seconds, so the last moments are missing.')}</header>`;
}

function totalsOf({ run: { result }, trace }: Reported): Content {
  const figures = trace ?? result;
  if (!figures) return undefined;
  const epochs = trace?.epochs;
  const totals = {
    'Rows read': grouped(figures.rowsRead),
    [result || epochs ? 'Rows written' : 'Rows staged']: grouped(figures.rowsWritten),
    Rejected: grouped(figures.rejected),
    Input: bytes(figures.bytesRead),
    'Running time': elapsed(trace ? trace.ms / 1000 : result!.seconds),
    Bundles: result && !epochs ? grouped(result.bundles) : undefined,
    Splits: grouped(figures.splits),
    Retries: grouped(figures.retries),
    Epochs: epochs && grouped(epochs.epochs),
    Backlog: epochs && bytes(epochs.backlog),
    Watermark: timeOf(epochs?.watermark),
  };
  const tiles = Object.entries(totals).map(
    ([name, value]) => value && markup`<div><dt>${name}</dt><dd>${value}</dd></div>`,
  );
  return markup`<dl class="totals">${tiles}</dl>`;
}

function sectionsOf({ run: { result, error }, trace }: Reported): Content {
  const figures = trace ?? result;
  const metrics = figures && metricsTable(figures.metrics);
  const { rejects = [], rejected = 0 } = trace ?? {};
  const notices = figures?.notices.map((notice) => markup`<li>${notice}</li>`) ?? [];
  return [
    error !== undefined && section('Error', markup`<pre class="bad">${error}</pre>`),
    trace && section('Pipeline', graphOf(trace)),
    hasTimeline(trace) && [
      section('Timeline', timelineOf(trace)),
      section('Throughput', throughputOf(trace)),
    ],
    metrics && section('Metrics', metrics),
    rejects.length > 0 &&
      section(
        'Sample rejects',
        rejectsTable(rejects),
        note(rejected > rejects.length && `${rejects.length} of ${grouped(rejected)} are shown.`),
      ),
    figures && section('Steps', stepsTable(figures.steps)),
    notices.length > 0 && section('Notices', markup`<ul>${notices}</ul>`),
  ];
}
