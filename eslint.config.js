import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const TESTS = ['**/*.test.ts', '**/*.fixture.ts', '**/test/**'];

/** The workspaces that each folder's source may import. Imports run one way. */
const MAY_IMPORT = {
  'packages/core': [],
  'packages/pipeline': ['core'],
  'packages/engine': ['core', 'pipeline'],
  'packages/temporal': ['core', 'pipeline', 'engine'],
  'packages/cli': ['temporal', 'core', 'pipeline', 'engine', 'files', 'zip'],
  'connectors/*': ['core', 'files'],
  testkit: ['core', 'pipeline', 'engine'],
};

/** AssemblyScript: its types mean more than the TypeScript checker knows. */
const KERNELS = ['connectors/*/assembly/**/*.ts'];

const importDirection = Object.entries(MAY_IMPORT).map(([folder, allowed]) => ({
  files: [`${folder}/src/**/*.ts`],
  ignores: TESTS,
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(headrace(/|$)|@headrace/(?!(${allowed.join('|')})(/|$)))`,
            message: `${folder} may import only these workspaces: ${allowed.join(', ') || 'none'}.`,
          },
          { regex: '^\\.\\./.*/(src|dist)/', message: 'Import another workspace by its name.' },
        ],
      },
    ],
  },
}));

export default defineConfig(
  { ignores: ['**/dist/', '**/fixtures/', 'bench/data/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['**/*.ts'],
    ignores: [...TESTS, ...KERNELS, '*.config.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
      // Every indexed read may be undefined to the compiler; `!` marks one known to be in range.
      '@typescript-eslint/no-non-null-assertion': 'off',
      // The contracts return promises, and an implementation may have nothing to wait for.
      '@typescript-eslint/require-await': 'off',
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  { files: [...TESTS, '*.config.ts'], extends: [tseslint.configs.recommended] },
  {
    files: KERNELS,
    extends: [tseslint.configs.recommended],
    // Literals may be 64-bit integers, and a first value gives a variable its type.
    rules: { 'no-loss-of-precision': 'off', 'no-useless-assignment': 'off' },
  },
  importDirection,
);
