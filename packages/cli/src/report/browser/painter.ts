/// <reference lib="dom" />
import type { TracedAttempt } from '@headrace/engine/internal';
import type { Incident, Model } from './model.ts';
import { timeTicks } from './ticks.ts';

const [LEFT, RIGHT, AXIS] = [72, 16, 22];
const LANE = { least: 6, most: 40, together: 480 };
const MARK = 5;
const TICK_PIXELS = 110;

/** A span of the run's time, in milliseconds. */
export interface View {
  readonly from: number;
  readonly to: number;
}

/** Paints a span of the timeline. Its work is bounded by pixels, however many attempts share one. */
export class Painter {
  readonly #canvas: HTMLCanvasElement;
  readonly #pen: CanvasRenderingContext2D;
  readonly #model: Model;
  readonly #lane: number;
  #view: View = { from: 0, to: 1 };
  #width = 0;

  constructor(canvas: HTMLCanvasElement, model: Model) {
    this.#canvas = canvas;
    this.#pen = canvas.getContext('2d')!;
    this.#model = model;
    this.#lane = Math.max(LANE.least, Math.min(LANE.most, LANE.together / model.lanes.length));
    canvas.style.height = `${this.#bottom + AXIS}px`;
  }

  timeAt(x: number): number {
    const { from, to } = this.#view;
    return from + ((x - LEFT) / (this.#width - LEFT - RIGHT)) * (to - from);
  }

  workerAt(y: number): number {
    return Math.floor(y / this.#lane);
  }

  /** `selection` is shaded. */
  paint(view: View, selection?: View): void {
    const [canvas, pen] = [this.#canvas, this.#pen];
    this.#view = view;
    this.#width = canvas.clientWidth;
    canvas.width = this.#width * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = '12px system-ui, sans-serif';
    this.#paintAxes();
    pen.beginPath();
    pen.rect(LEFT, 0, this.#width - LEFT, this.#bottom);
    pen.clip();
    this.#paintAttempts();
    for (const kind of ['split', 'retry'] as const) this.#paintIncidents(kind);
    this.#paintTurns();
    if (!selection) return;
    const [left, right] = [this.#x(selection.from), this.#x(selection.to)];
    pen.globalAlpha = 0.2;
    pen.fillStyle = themed('text');
    pen.fillRect(left, 0, right - left, this.#bottom);
  }

  get #bottom(): number {
    return this.#lane * this.#model.lanes.length;
  }

  #x(time: number): number {
    const { from, to } = this.#view;
    return LEFT + ((time - from) / (to - from)) * (this.#width - LEFT - RIGHT);
  }

  #middle(worker: number): number {
    return (worker + 0.5) * this.#lane;
  }

  #paintAxes(): void {
    const pen = this.#pen;
    const ticks = timeTicks(this.#view.from, this.#view.to, this.#width / TICK_PIXELS);
    pen.fillStyle = themed('rule');
    for (const { at } of ticks) pen.fillRect(this.#x(at), 0, 1, this.#bottom + 4);
    pen.fillStyle = themed('faint');
    pen.textBaseline = 'middle';
    const every = Math.ceil(14 / this.#lane);
    for (let worker = 0; worker < this.#model.lanes.length; worker += every)
      pen.fillText(`worker ${worker + 1}`, 0, Math.max(6, this.#middle(worker)));
    pen.textAlign = 'center';
    for (const { at, label } of ticks) pen.fillText(label, this.#x(at), this.#bottom + 14);
  }

  #paintAttempts(): void {
    const pen = this.#pen;
    const stages = Array.from(
      document.querySelectorAll('.stage'),
      (key) => getComputedStyle(key).color,
    );
    const [bad, unused] = [themed('bad'), themed('unused')];
    const colorOf = ({ outcome, stage }: TracedAttempt): string => {
      if (outcome === 'accepted') return stages[stage]!;
      return outcome === 'retried' || outcome === 'failed' ? bad : unused;
    };
    const height = this.#lane * 0.6;
    for (const [worker, lane] of this.#model.lanes.entries()) {
      let painted = LEFT - 1;
      for (const attempt of lane) {
        const [start, end] = [this.#x(attempt.start), this.#x(attempt.start + attempt.ms)];
        if (start > this.#width) break;
        if (end < painted) continue;
        const left = Math.floor(Math.max(start, LEFT));
        const width = Math.max(1, Math.round(Math.min(end, this.#width)) - left);
        pen.fillStyle = colorOf(attempt);
        // A hair's breadth parts neighbours that are wide enough to tell apart.
        pen.fillRect(
          left,
          this.#middle(worker) - height / 2,
          width > 3 ? width - 1 : width,
          height,
        );
        painted = left + width;
      }
    }
  }

  /** A mark for each, and a line from it to the attempt that took up the work. */
  #paintIncidents(kind: Incident['kind']): void {
    const pen = this.#pen;
    const [marks, lines] = [new Path2D(), new Path2D()];
    const taken = new Set<number>();
    for (const incident of this.#model.incidents) {
      const { at, worker, next } = incident;
      if (incident.kind !== kind || at > this.#view.to || (next?.start ?? at) < this.#view.from)
        continue;
      const [x, y] = [this.#x(at), this.#middle(worker)];
      const place = Math.round(x / 2) * this.#model.lanes.length + worker;
      if (taken.has(place)) continue;
      taken.add(place);
      const top = y - this.#lane / 2;
      const shape =
        kind === 'split'
          ? `M${x} ${y - MARK}l${MARK} ${MARK}l${-MARK} ${MARK}l${-MARK} ${-MARK}z`
          : `M${x - MARK} ${top + 1}h${2 * MARK}l${-MARK} ${MARK + 3}z`;
      marks.addPath(new Path2D(shape));
      if (!next) continue;
      lines.moveTo(x, y);
      lines.lineTo(this.#x(next.start), this.#middle(next.worker));
    }
    pen.fillStyle = pen.strokeStyle = themed(kind === 'split' ? 'split' : 'bad');
    pen.lineWidth = 1.5;
    pen.stroke(lines);
    pen.strokeStyle = themed('card');
    pen.stroke(marks);
    pen.fill(marks);
  }

  #paintTurns(): void {
    const pen = this.#pen;
    pen.fillStyle = themed('text');
    pen.textAlign = 'left';
    for (const { at } of this.#model.data.turns) {
      if (at === 0) continue;
      pen.fillRect(this.#x(at), 0, 1, this.#bottom);
      pen.fillText('resumed', this.#x(at) + 4, 6);
    }
  }
}

function themed(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}
