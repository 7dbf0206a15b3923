// The script in a report's page. The build joins it into one file, which imports nothing.
/// <reference lib="dom" />
import { count } from '../../output/units.ts';
import { Model, type Incident, type TimelineData } from './model.ts';
import { Painter, type View } from './painter.ts';

const LEAST_SPAN_MS = 1;
/** How near the pointer must be to a mark, and how far it must move to be dragging. */
const SLACK_PIXELS = 5;
const HELP = 'Point at a bundle, drag to zoom in, and move with the arrow keys.';

const element = (id: string): HTMLElement => document.getElementById(id)!;
const canvas = element('timeline') as HTMLCanvasElement;
const model = new Model(JSON.parse(element('data').textContent) as TimelineData);
const painter = new Painter(canvas, model);
const whole: View = { from: model.data.from, to: model.data.ms };
let view = whole;
let dragFrom: number | undefined;

function show({ from, to }: View): void {
  const span = Math.min(whole.to - whole.from, Math.max(LEAST_SPAN_MS, to - from));
  const start = Math.max(whole.from, Math.min(from, whole.to - span));
  view = { from: start, to: start + span };
  painter.paint(view);
  const inView = model.lanes
    .flat()
    .filter(({ start, ms }) => start <= view.to && start + ms >= view.from);
  say(`${count(inView.length, 'attempt')} in view. ${HELP}`);
}

function say(text: string): void {
  element('detail').textContent = text;
}

function zoom(factor: number, centre = (view.from + view.to) / 2): void {
  show({ from: centre - (centre - view.from) * factor, to: centre + (view.to - centre) * factor });
}

function pan(share: number): void {
  const by = (view.to - view.from) * share;
  show({ from: view.from + by, to: view.to + by });
}

/** Has a button go through the incidents of one kind, so that none is lost in a crowd. */
function tour(kind: Incident['kind']): void {
  const incidents = model.incidents.filter((each) => each.kind === kind && each.at >= whole.from);
  let place = -1;
  element(kind).toggleAttribute('disabled', incidents.length === 0);
  element(kind).onclick = () => {
    place = (place + 1) % incidents.length;
    const incident = incidents[place]!;
    const { at, next, subject } = incident;
    const from = 'start' in subject ? subject.start : at;
    const to = next ? next.start + next.ms : at;
    const margin = Math.max(LEAST_SPAN_MS, (to - from) / 2);
    show({ from: from - margin, to: to + margin });
    say(`${place + 1} of ${incidents.length}. ${model.describe(incident)}`);
  };
}

function dragged({ offsetX }: PointerEvent): View | undefined {
  if (dragFrom === undefined || Math.abs(offsetX - dragFrom) < SLACK_PIXELS) return undefined;
  const [a, b] = [painter.timeAt(dragFrom), painter.timeAt(offsetX)];
  return { from: Math.min(a, b), to: Math.max(a, b) };
}

function point({ offsetX, offsetY }: PointerEvent): void {
  const time = painter.timeAt(offsetX);
  const slack = painter.timeAt(offsetX + SLACK_PIXELS) - time;
  const thing = model.at(painter.workerAt(offsetY), time, slack);
  if (thing) say(model.describe(thing));
}

const KEYS: Readonly<Record<string, (() => void) | undefined>> = {
  ArrowLeft: () => pan(-0.25),
  ArrowRight: () => pan(0.25),
  ArrowUp: () => zoom(0.5),
  ArrowDown: () => zoom(2),
  Escape: () => show(whole),
};

tour('split');
tour('retry');
element('in').onclick = () => zoom(0.5);
element('out').onclick = () => zoom(2);
element('all').onclick = canvas.ondblclick = () => show(whole);
canvas.onpointerdown = (event) => {
  dragFrom = event.offsetX;
  canvas.setPointerCapture(event.pointerId);
  point(event);
};
canvas.onpointermove = (event) =>
  dragFrom === undefined ? point(event) : painter.paint(view, dragged(event));
canvas.onpointerup = (event) => {
  const selection = dragged(event);
  dragFrom = undefined;
  if (selection) show(selection);
};
canvas.onpointercancel = () => (dragFrom = undefined);
canvas.onkeydown = (event) => {
  if (KEYS[event.key]) event.preventDefault();
  KEYS[event.key]?.();
};
// A pinch arrives as the wheel with Ctrl. The plain wheel is left to scroll the page.
canvas.onwheel = (event) => {
  if (!event.ctrlKey && Math.abs(event.deltaX) <= Math.abs(event.deltaY)) return;
  event.preventDefault();
  if (event.ctrlKey) zoom(2 ** (event.deltaY / 100), painter.timeAt(event.offsetX));
  else pan(event.deltaX / canvas.clientWidth);
};
addEventListener('resize', () => painter.paint(view));
matchMedia('(prefers-color-scheme: dark)').onchange = () => painter.paint(view);
show(whole);
