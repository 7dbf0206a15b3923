/** Stages take the colours `--stage-0` and on, in turn. */
const STAGE_COLORS = ['#3b7dd8', '#2a9d8f', '#8f6bd0', '#6f9b2f', '#3aa7c9', '#c066a8'];

/** The class that gives an element its stage's colour, as `currentColor`. */
export function stageClass(stage: number): string {
  return `stage-${stage % STAGE_COLORS.length}`;
}

export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --text: #1c2330; --faint: #626c7c; --rule: #dde1e8;
  --good: #1d7f4c; --bad: #cf3434; --split: #d98200; --unused: #aab1bd;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #14171c; --card: #1d2128; --text: #e5e8ee; --faint: #98a1b0; --rule: #333a46;
    --good: #4cc38a; --bad: #f26464; --split: #ffb23e; --unused: #596170;
  }
}
${STAGE_COLORS.map((color, i) => `.stage-${i} { color: ${color}; }`).join('\n')}
* { box-sizing: border-box; }
body { margin: 0 auto; padding: 24px; max-width: 1240px; background: var(--page); color: var(--text);
  font: 14px/1.45 system-ui, sans-serif; font-variant-numeric: tabular-nums; }
h1 { margin: 0 0 6px; font-size: 21px; overflow-wrap: anywhere; }
h2 { margin: 0 0 10px; font-size: 15px; }
header p, .note { margin: 6px 0 0; color: var(--faint); overflow-wrap: anywhere; }
section, .totals div { padding: 14px 18px; border: 1px solid var(--rule); border-radius: 8px; background: var(--card); }
section { margin-top: 12px; }
pre, code { margin: 0; font: 12.5px/1.45 ui-monospace, monospace; white-space: pre-wrap; overflow-wrap: anywhere; }
.status { margin-right: 8px; padding: 2px 10px; border: 1px solid; border-radius: 12px; color: var(--split); font-weight: 600; }
.status.done, .status.drained, .status.running { color: var(--good); }
.status.failed, .status.crashed, .status.unreadable, .bad { color: var(--bad); }
.totals { display: flex; flex-wrap: wrap; gap: 12px; margin: 16px 0 0; }
.totals div { flex: 1 1 auto; padding: 10px 16px; }
.totals dt { color: var(--faint); font-size: 12px; }
.totals dd { margin: 0; font-size: 19px; font-weight: 600; white-space: nowrap; }
.wide { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: 5px 16px 5px 0; border-top: 1px solid var(--rule); text-align: left; vertical-align: top; }
th { border: 0; color: var(--faint); font-size: 12px; font-weight: 500; }
td { max-width: 480px; overflow-wrap: break-word; }
.number { text-align: right; white-space: nowrap; }
ul { margin: 0; padding-left: 18px; overflow-wrap: anywhere; }
svg { display: block; font-size: 12px; }
svg text { fill: var(--faint); }
svg .name { fill: var(--text); font-size: 13px; font-weight: 600; }
svg .bad { fill: var(--bad); }
.graph { margin: 0 auto; }
.graph .box { fill: var(--card); stroke: currentColor; stroke-width: 1.5; }
.graph .scratch { stroke-dasharray: 4 3; }
.graph .edge { fill: none; stroke: var(--faint); stroke-width: 1.3; marker-end: url(#arrow); }
.graph .barrier { stroke-dasharray: 4 3; }
.graph .label { text-anchor: middle; paint-order: stroke; stroke: var(--card); stroke-width: 8; stroke-linejoin: round; }
.graph marker { fill: var(--faint); }
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(420px, 100%), 1fr)); gap: 8px 24px; }
.charts line { stroke: var(--rule); }
.charts path { fill: currentColor; }
.bar { display: flex; flex-wrap: wrap; align-items: center; gap: 6px 14px; margin-bottom: 8px; font-size: 12.5px; }
.bar > span { overflow-wrap: anywhere; }
.bar i { margin-right: 5px; font-style: normal; }
.bar nav { display: flex; flex-wrap: wrap; gap: 4px; margin-left: auto; }
.split { color: var(--split); }
.unused { color: var(--unused); }
button { padding: 3px 10px; border: 1px solid var(--rule); border-radius: 5px; background: none; color: inherit; font: inherit; cursor: pointer; }
button:disabled { opacity: 0.4; cursor: default; }
canvas { display: block; width: 100%; cursor: crosshair; touch-action: pan-y; }
#detail { min-height: 1.45em; }
`;
