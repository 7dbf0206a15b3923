const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];

const STEPS = [
  ...[0.1, 1, 10, 100].flatMap((ms) => [ms, 2 * ms, 5 * ms]),
  ...[SECOND, MINUTE].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((n) => n * unit)),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 5, 10, 20, 50, 100, 200].map((n) => n * DAY),
];

/** Round times between two others, about `most` of them or fewer. All are in milliseconds. */
export function timeTicks(from: number, to: number, most: number): { at: number; label: string }[] {
  const step = STEPS.find((ms) => (to - from) / ms <= most) ?? 500 * DAY;
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, i) => {
    const at = (first + i) * step;
    return { at, label: timeLabel(at) };
  });
}

/** `0.25 s`, `3 min 20 s`, `2 h`: each unit that is not zero. */
export function timeLabel(ms: number): string {
  const parts = [
    [Math.floor(ms / DAY), 'd'],
    [Math.floor((ms % DAY) / HOUR), 'h'],
    [Math.floor((ms % HOUR) / MINUTE), 'min'],
    [Number(((ms % MINUTE) / SECOND).toFixed(4)), 's'],
  ] as const;
  return parts.flatMap(([n, unit]) => (n > 0 ? `${n} ${unit}` : [])).join(' ') || '0 s';
}
