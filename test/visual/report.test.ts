// To remake the README's picture: HEADRACE_WRITE_PICTURE=docs/report.png npm run test:visual
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { csvOfIds, mapping, project, until } from '../cli/project.fixture.ts';
import { ORDERS } from './orders.fixture.ts';
import { programNamed } from './programs.fixture.ts';

const MARKUP = `</script><img src=x onerror="document.title='run'"><b>&amp;`;

let browser;
beforeAll(async () => {
  const executablePath = programNamed('chromium', 'chromium-browser', 'google-chrome');
  browser = await chromium.launch({ executablePath, args: ['--disable-quic', '--disable-gpu'] });
});
afterAll(() => browser?.close());

/** The latest run's report. The test fails if the page has an error, or asks for anything. */
async function reportOf(p) {
  expect(await p.headrace('report --output report.html')).toMatchObject({ code: 0 });
  const url = pathToFileURL(join(p.folder, 'report.html')).href;
  const page = await browser.newPage({ viewport: { width: 1100, height: 800 }, offline: true });
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  page.on('request', (request) => request.url() === url || problems.push(request.url()));
  onTestFinished(() => page.close().then(() => expect(problems).toEqual([])));
  await page.goto(url);
  return page;
}

const sectionOf = (page, title) => page.locator(`section:has(h2:text-is("${title}"))`);

async function afterClicking(page, button) {
  await page.getByRole('button', { name: button }).click();
  return page.locator('#detail').textContent();
}

/** How many of the timeline's pixels have a colour. */
function pixelsOf(page, color) {
  return page.locator('canvas').evaluate((canvas, [r, g, b]) => {
    const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let i = 0; i < data.length; i += 4)
      count += Number(data[i] === r && data[i + 1] === g && data[i + 2] === b);
    return count;
  }, color);
}
const COLORS = { stage: [0x3b, 0x7d, 0xd8], split: [0xd9, 0x82, 0], retry: [0xcf, 0x34, 0x34] };

test('a run shows its graph, each split and retry, its throughput, metrics and rejects', async () => {
  const p = project(ORDERS);
  const { splits } = await p.result('run orders.js --workers 4 --bundle-size 50kB');
  const page = await reportOf(p);
  if (process.env.HEADRACE_WRITE_PICTURE) {
    const { y, height } = await sectionOf(page, 'Sample rejects').boundingBox();
    const clip = { x: 0, y: 0, width: 1100, height: y + height + 11 };
    await page.screenshot({ path: process.env.HEADRACE_WRITE_PICTURE, fullPage: true, clip });
  }
  const textOf = (title) => sectionOf(page, title).textContent();
  expect(await textOf('Pipeline')).toMatch(/look up price\s+23,997 in, 23,997 out/);
  expect(await textOf('Metrics')).toMatch(/amount.*23,997/);
  expect(await textOf('Sample rejects')).toContain('orders.csv, line 4002');
  expect((await page.locator('.charts .stage-0').first().boundingBox()).height).toBeGreaterThan(30);
  for (const color of Object.values(COLORS)) expect(await pixelsOf(page, color)).toBeGreaterThan(9);
  expect(await afterClicking(page, 'Next retry')).toMatch(/^1 of 1\..*service is busy.*took it up/);
  expect(await afterClicking(page, 'Next split')).toMatch(RegExp(`^1 of ${splits}\\..*was split`));
  await page.setViewportSize({ width: 380, height: 700 });
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(380);
});

test('names, rejects and errors are text, whatever they hold', async () => {
  const p = project({
    'job.js': `
      import { pipeline } from 'headrace';
      import { toJsonl } from 'headrace/text';
      const name = ${JSON.stringify(MARKUP)};
      const refuse = (_, { metrics }) => { metrics.count(name); throw new Error(name); };
      export default pipeline((p) => {
        const rejects = p.create([name], { name }).map(refuse).rejects();
        rejects.reshuffle().map(refuse).write(toJsonl('out.jsonl'));
      });`,
  });
  expect(await p.headrace('run job.js --workers 1')).toMatchObject({ code: 1 });
  const page = await reportOf(p);
  expect(await page.locator('.status').textContent()).toBe('failed');
  for (const title of ['Error', 'Pipeline', 'Timeline', 'Metrics', 'Sample rejects', 'Steps'])
    expect(await sectionOf(page, title).textContent()).toContain(MARKUP);
  expect(await afterClicking(page, 'Next retry')).toContain(MARKUP);
  expect(await page.locator('img, b').count()).toBe(0);
});

test('a run that was killed shows what it had done', async () => {
  const p = project({ 'in.csv': csvOfIds(10_000), 'job.js': mapping('sleep(10)') });
  const { child, ended } = p.start('run job.js --workers 1 --run-id a');
  await until(() => p.has('.headrace/traces/a.json'));
  child.kill('SIGKILL');
  await ended;
  const page = await reportOf(p);
  expect(await page.locator('header').textContent()).toMatch(/crashed.*can be resumed/);
  const { width } = await page.locator('canvas').boundingBox();
  await page.locator('canvas').hover({ position: { x: width - 30, y: 20 } });
  expect(await page.locator('#detail').textContent()).toMatch(/^Bundle 1 .* Not finished\.$/);
});

test('among 100,000 bundles, one retry can be found and one bundle pointed at', async () => {
  const p = project({ 'in.csv': csvOfIds(1) });
  await p.result('copy in.csv out.jsonl --run-id a');
  // Running so many takes too long, so a real trace is filled up: 16 workers, 10 ms a bundle.
  const attempts = Array.from({ length: 100_000 }, (_, i) => {
    const [worker, start] = [i % 16, Math.floor(i / 16) * 10];
    return [0, worker, i + 1, start, 9, 1, 1, ...(i === 54_320 ? [1, 'The needle.'] : [0])];
  });
  const path = '.headrace/traces/a.json';
  p.write(path, JSON.stringify({ ...JSON.parse(p.read(path)), attempts, workers: 16, ms: 62_500 }));
  const page = await reportOf(p);
  expect(p.read('report.html').length).toBeLessThan(5_000_000);
  expect(await page.locator('*').count()).toBeLessThan(300);
  expect(await page.locator('#detail').textContent()).toContain('100,000 attempts in view');
  expect(await pixelsOf(page, COLORS.retry)).toBeGreaterThan(9);

  const canvas = page.locator('canvas');
  await canvas.dragTo(canvas, {
    sourcePosition: { x: 300, y: 10 },
    targetPosition: { x: 310, y: 10 },
  });
  expect(await afterClicking(page, 'Zoom in')).toMatch(/^5\d\d attempts in view/);
  expect(await afterClicking(page, 'Next retry')).toMatch(/Bundle 54321 .*The needle/);
  await canvas.hover({ position: { x: 540, y: 45 } });
  expect(await page.locator('#detail').textContent()).toMatch(/^Bundle 54322 .* on worker 2 /);
});
