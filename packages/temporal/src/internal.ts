// For the CLI and for tests. These may change in any release.
export { ownProcess, serve, WORKFLOWS_PATH, type BundleWatcher } from './worker/serve.ts';
