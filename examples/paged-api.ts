// A source for a paged HTTP API, which answers `?page=0` with `{ "pages": 40, "items": […] }`.
//   headrace run paged-api.ts --param url=http://localhost:8080/orders --param token=… --param output=orders.jsonl
import { pipeline } from 'headrace';
import {
  HeadraceError,
  OffsetTracker,
  parseJson,
  type OffsetRange,
  type Row,
  type Source,
} from 'headrace/core';
import { toJsonl } from 'headrace/text';

interface Page {
  readonly pages: number;
  readonly items: Row[];
}

/** A guess is enough: sizes only steer how work is shared out. */
const PAGE_BYTES = 100_000;

/** The one part is the count of pages. The token is in no name and no part, so it is never stored. */
export function fromApi(url: string, token: string): Source<Row, number, OffsetRange, number> {
  return {
    name: url,
    async *discover({ signal }) {
      yield (await fetchPage(url, token, 0, signal)).pages;
    },
    restriction: (pages) => ({ from: 0, to: pages }),
    size: (_, { from, to }) => (to - from) * PAGE_BYTES,
    tracker: (range) => new OffsetTracker(range),
    async *read(_, tracker, { signal }) {
      for (let page = tracker.restriction.from; tracker.tryClaim(page); page++) {
        yield (await fetchPage(url, token, page, signal)).items;
      }
    },
  };
}

/** The engine does the waiting and retrying. A connector only says which failures may pass. */
async function fetchPage(
  url: string,
  token: string,
  n: number,
  signal: AbortSignal,
): Promise<Page> {
  const address = new URL(url);
  address.searchParams.set('page', String(n));
  const lost = (cause: unknown): never => {
    signal.throwIfAborted();
    const message = `The connection to ${address.href} failed.`;
    throw new HeadraceError('API_UNAVAILABLE', message, { transient: true, cause });
  };
  const headers = { authorization: `Bearer ${token}` };
  const response = await fetch(address, { headers, signal }).catch(lost);
  const body = await response.text().catch(lost);
  // JSON.parse would round an id of more than 15 digits.
  if (response.ok) return parseJson(body) as Page;
  const transient = response.status === 429 || response.status >= 500;
  const message = `${address.href} answered ${response.status}.`;
  throw new HeadraceError(transient ? 'API_UNAVAILABLE' : 'API_REFUSED', message, { transient });
}

export default pipeline(
  { params: { url: 'string', token: { type: 'string', secret: true }, output: 'string' } },
  (p, { url, token, output }) => {
    p.read(fromApi(url, token)).write(toJsonl(output));
  },
);
