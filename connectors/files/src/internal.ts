// For built-in connectors that find or store files in their own way. These may change in any release.
export { mapConcurrently } from './concurrency.ts';
export { Expansion } from './input/expansion.ts';
export { fileOf, Inputs, nameOf, type FilePart } from './input/inputs.ts';
export { diskError } from './local/errors.ts';
export { flushFolder } from './local/folders.ts';
export { absolutePath, fileSystemOf, parseLocation } from './location.ts';
export { watchOptions } from './options.ts';
export { publish, withdraw, type Intent, type Move } from './output/publication.ts';
export { Staging, type StagedFile } from './output/staging.ts';
