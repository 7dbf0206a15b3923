// Compiled, never run: each claim stops compiling if an inferred type changes.
import type { Reject, Sink, Source } from '@headrace/core';
import {
  fixedWindows,
  output,
  type Collection,
  type Group,
  type Pipeline,
  type WindowColumns,
} from './index.ts';

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `holds<Expected>()(collection)` compiles only if the elements are exactly of that type. */
declare function holds<Expected>(): <T>(
  collection: Collection<T>,
  ...mismatch: Same<T, Expected> extends true ? [] : [never]
) => void;

type Order = { id: bigint; city: string; amount: number; price: string | null; paid: boolean };
type City = { city: string; people: number };
declare const p: Pipeline;
declare const orders: Collection<Order>;
declare const cities: Collection<City>;
declare const citySource: Source<City>;
declare const citySink: Sink<City>;

// @ts-expect-error The check itself can fail.
holds<string>()(orders.map((o) => o.id));
holds<bigint>()(orders.map(async (o) => o.id, { concurrency: 2 }));
holds<string>()(orders.flatMap((o) => o.city.split(' ')));
holds<string>()(orders.map((o) => o.price).filter((price) => price !== null));
holds<Order[]>()(orders.batch(10));
holds<Reject>()(orders.rejects());
holds<Order | City>()(p.flatten(orders, cities));
holds<City>()(p.create(['a']).readAll(() => citySource));
holds<City>()(p.mergeSorted([citySource], ['city', { descending: (c) => c.people }]));
holds<Order>()(
  orders
    .sort({ descending: 'id' })
    .top(1, (o) => o.amount)
    .distinct(['id', 'city']),
);
holds<{ id: bigint; big: boolean }>()(
  orders.mapBatches(({ id, amount }) => ({ id, big: amount.map((n) => n > 1) })),
);

const byName = cities.asMap('city');
holds<number | undefined>()(
  orders.map((o, { sides }) => sides.byName.get(o.city)?.people, { sides: { byName } }),
);

const outputs = orders.process({
  sides: { all: cities.asMultimap((c) => c.people) },
  outputs: { names: output<string>(), rows: output({ id: 'int64', note: 'string?' }) },
  setup: async () => ({ prefix: '#' }),
  start: ({ worker }) => [worker.prefix],
  element(o, { emit, worker, bundle, sides }) {
    emit.names(worker.prefix + bundle.join() + sides.all.get(1).length);
    emit.rows({ id: o.id, note: null });
    // @ts-expect-error Each output has its own type.
    emit.names(o);
  },
});
holds<string>()(outputs.names);
holds<{ id: bigint; note: string | null }>()(outputs.rows);

holds<[string, bigint]>()(orders.groupByKey(['city', 'id']).map((group) => group.key));
holds<Group<Order>>()(orders.groupByKey((o) => o.paid).map((group) => group.values));
holds<{ key: string; orders: Group<Order>; cities: Group<City> }>()(
  p.coGroupByKey({ orders, cities }, { orders: 'city', cities: (c) => c.city }),
);
holds<{ left: Order; right: City }>()(orders.join(cities, { on: 'city' }));
holds<{ left: Order; right: City | null }>()(orders.join(cities, { on: ['city'], type: 'left' }));
holds<{ left: Order | null; right: City | null }>()(
  orders.join(cities, { on: { left: (o) => o.amount, right: 'people' }, type: 'full' }),
);

holds<{ city: string; paid: boolean; n: bigint; id: bigint; price: string | null; mean: number }>()(
  orders.combinePerKey(['city', 'paid'], ({ count, sum, mean }) => ({
    n: count(),
    id: sum('id'),
    price: sum('price'),
    mean: mean((o) => o.amount),
  })),
);
holds<{ key: number; last: string; size: number }>()(
  orders.combinePerKey(
    (o) => o.amount,
    ({ max, custom }) => ({
      last: max('city'),
      size: custom({
        start: () => new Set<string>(),
        add: (set, o) => set.add(o.city),
        merge: (a, b) => new Set([...a, ...b]),
        result: (set) => set.size,
      }),
    }),
  ),
);
holds<number | null>()(orders.combine(({ sum }) => sum('amount')));
holds<{ n: bigint; least: bigint | null }>()(
  orders.combine(({ count, min }) => ({ n: count(), least: min('id') })),
);

type In<T> = { [Name in keyof (WindowColumns & T)]: (WindowColumns & T)[Name] };
const minutes = orders.window(fixedWindows('1m'), { time: 'id' });
const cityMinutes = cities.window(fixedWindows(60), { time: (c) => new Date(c.people) });
holds<Order>()(minutes.late());
holds<In<Order>>()(minutes.top(3, 'amount'));
holds<In<{ count: bigint }>>()(minutes.count());
holds<In<{ value: number }>>()(minutes.combine(({ sum }) => sum('amount')));
holds<In<{ city: string; n: bigint }>>()(
  minutes.combinePerKey('city', ({ count }) => ({ n: count() })),
);
holds<In<{ left: Order; right: City }>>()(minutes.join(cityMinutes, { on: 'city' }));
holds<In<{ key: string; minutes: Group<Order> }>>()(
  p.coGroupByKey({ minutes }, { minutes: 'city' }),
);
holds<In<{ value: number }>>()(
  p
    .create([1])
    .window(fixedWindows(1), { time: (n) => n })
    .distinct(),
);
holds<In<{ count: bigint }>>()(
  minutes.count().window(fixedWindows('1h'), { time: 'window_start' }).top(1, 'count'),
);
holds<{ city: string; total: number }>()(
  orders.processPerKey('city', {
    initial: () => ({ total: 0 }),
    *element(o, { key, value }) {
      yield { city: key, total: (value.total += o.amount) };
    },
  }),
);
holds<bigint[]>()(
  orders.processPerKey('city', {
    initial: (): bigint[] => [],
    element: (o, state) => void state.value.push(o.id),
    expire: (state) => [state.value],
  }),
);

// @ts-expect-error Only one side has windows.
minutes.join(cities, { on: 'city' });
// @ts-expect-error A duration needs a unit that is known.
fixedWindows('5 minutes');
// @ts-expect-error There is no such column.
orders.groupByKey('town');
// @ts-expect-error A boolean cannot be summed.
orders.combine(({ sum }) => sum('paid'));
// @ts-expect-error Only one side has that column.
orders.join(cities, { on: 'id' });
// @ts-expect-error The step has no side inputs.
orders.map((_, { sides }) => sides.byName);
// @ts-expect-error The key is a string.
orders.map((o, { sides }) => sides.byName.get(o.id), { sides: { byName } });
// @ts-expect-error The sink takes other rows.
orders.write(citySink);
