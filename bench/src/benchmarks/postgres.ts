import { startPostgres } from '@headrace/testkit/postgres';
import type { Figure, Setting } from '../benchmark.ts';
import { ours, peer, race, remove } from '../contenders.ts';
import { generate, type Table } from '../data.ts';
import { checkSameRows, sqlText } from '../same-rows.ts';
import { headrace, timeOnce, type Contender } from '../timing.ts';

/** A server that flushes as a real one does, with room for a load between checkpoints. */
export const SERVER = {
  settings: { fsync: 'on', synchronous_commit: 'on', full_page_writes: 'on', max_wal_size: '4GB' },
};

export function psql(url: string, ...statements: string[]): Contender {
  const command = [
    'psql',
    url,
    '-X',
    '-q',
    '-v',
    'ON_ERROR_STOP=1',
    ...statements.flatMap((each) => ['-c', each]),
  ];
  return { name: 'psql', command };
}

/** `contender`, with `table` dropped and the server at rest before each run. */
export function loading(url: string, table: string, contender: Contender): Contender {
  return {
    ...contender,
    reset: () => timeOnce(psql(url, `drop table if exists ${table}`, 'checkpoint')),
  };
}

export function psqlExport(url: string, table: string, output: string): Contender {
  return peer(
    'psql',
    output,
    ...psql(url, `\\copy ${table} to ${sqlText(output)} csv header`).command,
  );
}

function psqlLoad(url: string, { path, columns }: Table): Contender {
  const create = `create table peer (${columns.map(({ name, sqlType }) => `${name} ${sqlType}`).join(', ')})`;
  return loading(url, 'peer', psql(url, create, `\\copy peer from ${sqlText(path)} csv header`));
}

export async function* postgres(setting: Setting): AsyncIterable<Figure> {
  const server = await startPostgres(SERVER);
  try {
    const url = await server.createDatabase();
    for (const shape of setting.shapes) {
      const table = generate(setting.folder, shape, setting.rows);
      const { path, columns, rows } = table;
      const check = (): Promise<void> => checkSameRows(['ours.csv', 'peer.csv'], columns, rows);
      const load = {
        name: 'Headrace',
        command: headrace('copy', path, `${url}?table=ours`, '--workers', '2'),
      };
      yield race(
        {
          name: 'CSV → new Postgres table',
          shape,
          contenders: [loading(url, 'ours', load), psqlLoad(url, table)],
          async check() {
            for (const name of ['ours', 'peer'])
              await timeOnce(psqlExport(url, name, `${name}.csv`));
            await check();
          },
          atMost: 0.8,
          aim: 0.5,
        },
        setting,
      );
      await timeOnce(psqlLoad(url, table));
      await timeOnce(psql(url, 'vacuum analyze peer', 'checkpoint'));
      yield race(
        {
          name: 'Postgres → CSV',
          shape,
          contenders: [
            ours('ours.csv', 'copy', `${url}?table=peer`, 'ours.csv'),
            psqlExport(url, 'peer', 'peer.csv'),
          ],
          check,
          atMost: 1.2,
          aim: 0.7,
        },
        setting,
      );
    }
  } finally {
    for (const name of ['ours.csv', 'peer.csv']) remove(name);
    await server.stop();
  }
}
