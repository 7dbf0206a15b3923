/** What a run's elements are called: one, and if it takes more than an `s`, many. */
export type Unit = readonly [one: string, many?: string];

/** `3,000`. Not toLocaleString, whose first call costs more than a small copy does. */
export function grouped(n: number): string {
  return String(n).replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
}

/** `1 row`, `3,000 rows`. */
export function count(n: number, noun: string, plural = `${noun}s`): string {
  return `${grouped(n)} ${n === 1 ? noun : plural}`;
}

export function bytes(n: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, n)) / 3));
  const unit = ['B', 'kB', 'MB', 'GB', 'TB'][power]!;
  return `${(n / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${unit}`;
}

/** To three digits: `0.25`, `412`, `41.2k`, `1.5M`. */
export function roughly(n: number): string {
  const near = Number(n.toPrecision(3));
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, near)) / 3));
  return `${Number((near / 1000 ** power).toFixed(2))}${['', 'k', 'M', 'G'][power]!}`;
}

/** In its two largest units: `12 s`, `3 min 20 s`, `2 h 5 min`, `4 d 1 h`. */
export function duration(seconds: number): string {
  const s = Math.round(seconds);
  const [min, h, d] = [Math.floor(s / 60), Math.floor(s / 3600), Math.floor(s / 86_400)];
  if (d > 0) return `${d} d ${h % 24} h`;
  if (h > 0) return `${h} h ${min % 60} min`;
  return min > 0 ? `${min} min ${s % 60} s` : `${s} s`;
}

/** A measured time: `0.4 s`, and from a minute on as `duration` gives it. */
export function elapsed(seconds: number): string {
  return seconds < 60 ? `${seconds.toFixed(1)} s` : duration(seconds);
}

/** A time to the second, in UTC. A watermark may be infinite, and is then no time. */
export function timeOf(ms: number | undefined): string | undefined {
  const time = new Date(ms ?? NaN);
  return Number.isNaN(time.getTime()) ? undefined : time.toISOString().replace(/\.\d+Z$/, 'Z');
}
