import js from '@eslint/js';
import nx from '@nx/eslint-plugin';
import { defineConfig } from 'eslint/config';
import hooks from 'eslint-plugin-react-hooks';
import typescript from 'typescript-eslint';

const tests = ['**/*.spec.ts', '**/*.fixture.ts', 'tests/system/**/*.ts'];

const mayUse = (source, ...targets) => ({
  sourceTag: `type:${source}`,
  onlyDependOnLibsWithTags: targets.map((target) => `type:${target}`),
});

const boundaries = (...alsoForTests) => [
  'error',
  {
    // The launcher loads what one command needs, when that command runs.
    checkDynamicDependenciesExceptions: ['@mcptt/*'],
    depConstraints: [
      mayUse('contracts', 'contracts'),
      mayUse('client', 'contracts'),
      mayUse('console', 'client'),
      mayUse('infrastructure', 'contracts', 'infrastructure', ...alsoForTests),
      // No service imports another.
      mayUse('service', 'contracts', 'infrastructure', ...alsoForTests),
      mayUse('launcher', 'contracts', 'client', 'infrastructure', 'service', 'console'),
      mayUse('testing', 'contracts', 'client', 'infrastructure'),
      // System tests see the product as a user does. A benchmark may also time a library by itself.
      mayUse('outside', 'contracts', 'client', 'testing'),
      mayUse('bench', 'contracts', 'client', 'testing', 'infrastructure'),
    ],
  },
];

export default defineConfig(
  { ignores: ['**/dist', '.nx', '.cache', '.mcptt'] },
  js.configs.recommended,
  { rules: { 'prefer-const': ['error', { destructuring: 'all' }] } },
  { languageOptions: { globals: { console: 'readonly', process: 'readonly', URL: 'readonly' } } },
  {
    files: ['**/*.{ts,tsx}'],
    extends: [typescript.configs.strict],
    plugins: { '@nx': nx },
    rules: { '@nx/enforce-module-boundaries': boundaries() },
  },
  {
    files: ['**/*.{ts,tsx}'],
    ignores: tests,
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': 'off',
      // Nest and TypeORM declare their plain option objects as classes.
      '@typescript-eslint/no-unsafe-class-instance-assignment': 'off',
      '@typescript-eslint/no-extraneous-class': ['error', { allowWithDecorator: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  {
    files: ['services/console/src/**'],
    plugins: { hooks },
    rules: { 'hooks/rules-of-hooks': 'error', 'hooks/exhaustive-deps': 'error' },
  },
  { files: tests, rules: { '@nx/enforce-module-boundaries': boundaries('testing') } },
  {
    files: ['services/*/src/{rules,state}/**/*.ts'],
    ignores: tests,
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex:
                '^(?!\\./|\\.\\./(draft\\.js$|steps/)|(\\.\\./)+(state|rules)/|@mcptt/contracts$|immutable$|node:(util|crypto)$)',
              message: 'Rules are pure functions, free of NestJS and SQL.',
            },
          ],
        },
      ],
      'no-restricted-syntax': [
        'error',
        {
          selector:
            'NewExpression[callee.name="Date"][arguments.length=0], MemberExpression[property.name=/^(now|random)$/]',
          message: 'Rules are told the time and their ids.',
        },
      ],
    },
  },
);
