/** Orders in which the later ones are slow to price, one call fails once, and a few rows are bad. */
export const ORDERS = {
  'orders.csv': `id,city,amount\n${Array.from({ length: 24_000 }, (_, id) => {
    const amount = id % 9001 === 4000 ? '"12,5O"' : ((id * 37) % 90_000) / 100;
    return `${id},${['Leeds', 'Lyon', 'Graz', 'Porto'][id % 4]},${amount}\n`;
  }).join('')}`,
  'orders.js': `
    import fs from 'node:fs';
    import { setTimeout as sleep } from 'node:timers/promises';
    import { HeadraceError, pipeline } from 'headrace';
    import { fromCsv, toJsonl } from 'headrace/text';

    const schema = { id: 'int32', city: 'string', amount: 'float64' };
    export default pipeline((p) => {
      const orders = p.read(fromCsv('orders.csv', { schema }), { name: 'orders.csv' });
      orders.rejects().write(toJsonl('rejects.jsonl', { mode: 'replace' }), { name: 'rejects.jsonl' });
      orders
        .map(async (order, { metrics }) => {
          if (order.id === 9000 && !fs.existsSync('failed') && !fs.writeFileSync('failed', ''))
            throw new HeadraceError('BUSY', 'The price service is busy.', { transient: true });
          if (order.id % (order.id < 19_000 ? 20 : 3) === 0) await sleep(2);
          metrics.observe('amount', order.amount);
          return order;
        }, { name: 'look up price', concurrency: 1, schema })
        .combinePerKey('city', ({ sum }) => ({ total: sum('amount') }), { name: 'total' })
        .write(toJsonl('totals.jsonl', { mode: 'replace' }), { name: 'totals.jsonl' });
    });`,
};
