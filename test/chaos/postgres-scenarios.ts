import { startProxy } from '@headrace/testkit';
import { startPostgres } from '@headrace/testkit/postgres';
import pg from 'pg';
import { dropConnections, fullDisk, kill, killInCommit, restartPostgres } from './faults.ts';
import { oneFile } from './file-scenarios.ts';

const COLUMNS = '(id bigint, city text, amount numeric, note text)';
const OLD = { id: -1, city: 'Old', amount: 0.5, note: 'from before' };

/** A server that holds the rows in `source`, and a proxy through which runs reach it. */
export async function startServer(world) {
  const postgres = await startPostgres({ embedded: true });
  const proxied = new URL(postgres.url);
  const proxy = await startProxy(Number(proxied.port));
  proxied.port = String(proxy.port);
  const query = async (text, values) => {
    const client = new pg.Client(postgres.url);
    await client.connect();
    return (await client.query(text, values).finally(() => client.end())).rows;
  };
  await query(`create table source ${COLUMNS}`);
  await query('insert into source select * from json_populate_recordset(null::source, $1)', [
    JSON.stringify(world.rows),
  ]);
  await query('analyze source');
  return {
    postgres,
    proxy,
    query,
    location: (table) => `${proxied.href}?table=${table}`,
    stop: () => proxy.stop().then(() => postgres.stop()),
  };
}

function loading(mode) {
  return {
    name: `files → Postgres, ${mode}`,
    faults: [kill, killInCommit, dropConnections, restartPostgres],
    async open(world, _, seed) {
      const server = await world.service(startServer);
      const { query } = server;
      const tables = async () =>
        (
          await query(
            `select oid::regclass::text as name from pg_class where relkind = 'r' and oid > 16383`,
          )
        ).map((row) => row.name);
      const table = `target_${seed}`;
      const known = await tables();
      for (const old of known.filter((name) => name.startsWith('target_')))
        await query(`drop table ${old}`);
      if (mode !== 'create') {
        await query(`create table ${table} ${COLUMNS}`);
        await query(`insert into ${table} values ($1, $2, $3, $4)`, Object.values(OLD));
      }
      return {
        ...server,
        args: ['copy', world.glob, server.location(table), '--mode', mode],
        before: mode === 'create' ? null : [OLD],
        after: mode === 'append' ? [OLD, ...world.rows] : world.rows,
        read: async () =>
          (await tables()).includes(table)
            ? (await query(`select to_json(t) as row from ${table} t order by id`)).map(
                ({ row }) => row,
              )
            : null,
        staging: async () =>
          (await tables()).filter(
            (name) => name !== table && !known.includes(name) && !/ledger|commits/.test(name),
          ),
      };
    },
  };
}

const exporting = {
  name: 'Postgres → one file',
  faults: [kill, killInCommit, dropConnections, restartPostgres, fullDisk],
  async open(world, folder) {
    const server = await world.service(startServer);
    const { to, read, ...job } = oneFile(folder);
    return {
      ...server,
      ...job,
      args: ['copy', server.location('source'), ...to],
      after: world.rows,
      read: () => read().sort((a, b) => a.id - b.id),
    };
  },
};

export const POSTGRES_SCENARIOS = [...['create', 'append', 'replace'].map(loading), exporting];
