// Files of this package that are found by path. The build keeps this module at the top of `dist`.
export const COPY_PIPELINE = new URL('copy/pipeline.js', import.meta.url);
export const UNZIP_PIPELINE = new URL('unzip/pipeline.js', import.meta.url);
export const TIMELINE_SCRIPT = new URL('report/browser/main.js', import.meta.url);
export const CONNECTOR_TEMPLATE = new URL('../templates/connector', import.meta.url);
export const MANIFEST = new URL('../package.json', import.meta.url);
