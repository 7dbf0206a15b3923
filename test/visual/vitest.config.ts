import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.ts';

export default defineConfig({
  test: {
    ...base.test,
    include: ['test/visual/*.test.ts'],
    exclude: [],
    expect: { poll: { timeout: 30_000, interval: 100 } },
  },
});
