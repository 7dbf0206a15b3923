import { expect, test } from 'vitest';
import { FencedLog } from './fenced-log.ts';

/** Files in memory. Each call waits for `turn` first, so that a test decides the order. */
function filesIn(store, turn = async () => undefined) {
  const set = async (name, data) => void (await turn(), store.set(name, data));
  return {
    list: async () => (await turn(), [...store.keys()].sort()),
    put: (data, name) => set(name, data),
    replace: set,
    remove: async (name) => void (await turn(), store.delete(name)),
    async get(name) {
      await turn();
      if (!store.has(name)) throw new Error(`${name} is not there.`);
      return store.get(name);
    },
  };
}

async function open(files) {
  const log = await FencedLog.claim(files);
  const { base = [], entries = [] } = (await log.read()) ?? {};
  const all = [...base, ...entries];
  await log.rebase([...all]);
  return { log, all };
}

test('an heir reads what was written, and the writer before it can write no more', async () => {
  const files = filesIn(new Map());
  const { log: old } = await open(files);
  await old.append('a');
  expect((await open(files)).all).toEqual(['a']);
  await expect(old.append('b')).rejects.toMatchObject({ code: 'RUN_LOCKED' });
  await expect(old.rebase([])).rejects.toMatchObject({ code: 'RUN_LOCKED' });
  expect((await open(files)).all).toEqual(['a']);
});

test('a writer whose log has been removed can write no more', async () => {
  const store = new Map();
  const { log } = await open(filesIn(store));
  store.clear();
  await expect(log.append('a')).rejects.toMatchObject({ code: 'RUN_LOCKED' });
});

test('a base and a claim are all that is left, however many wrote before', async () => {
  const store = new Map();
  for (let i = 0; i < 12; i++) await (await open(filesIn(store))).log.append(i);
  expect((await open(filesIn(store))).all).toHaveLength(12);
  expect(store.size).toBe(2);
});

test('however writers stall and overtake each other, no acknowledged entry is lost', async () => {
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const stall = async (ticks) => {
    for (let i = 0; i < ticks; i++) await undefined;
  };
  let [fenced, total] = [0, 0];
  for (let round = 0; round < 300; round++) {
    const store = new Map();
    const acknowledged = [];
    const write = async (writer) => {
      await stall(random() * 600);
      const { log, all } = await open(filesIn(store, () => stall(random() ** 8 * 300)));
      for (let i = 0; i < 6; i++) {
        all.push(`${writer}${i}`);
        await (i % 3 === 2 ? log.rebase([...all]) : log.append(all.at(-1)));
        acknowledged.push(all.at(-1));
      }
    };
    for (const { reason } of await Promise.allSettled([...'abcd'].map(write))) {
      if (reason) expect(reason.code).toBe('RUN_LOCKED');
      if (reason) fenced++;
    }
    expect((await open(filesIn(store))).all).toEqual(expect.arrayContaining(acknowledged));
    total += acknowledged.length;
  }
  expect(Math.min(fenced, total)).toBeGreaterThan(300);
});
