import { fixedWindows, pipeline } from 'headrace';
import { toPostgres } from 'headrace/postgres';
import { fromJsonl } from 'headrace/text';

const schema = { id: 'int64', at: 'int64', city: 'string', amount: 'int64' } as const;

export default pipeline({ params: { log: 'string', db: 'string' } }, (p, { log, db }) => {
  p.read(fromJsonl(log, { follow: true, schema }))
    .deduplicate('id', { expireAfter: 20, time: 'at' })
    .window(fixedWindows(1), { time: 'at', allowedLateness: 3 })
    .combinePerKey('city', ({ sum }) => ({ total: sum('amount') }))
    .write(toPostgres(db, { table: 'totals', mode: 'append' }));
});
