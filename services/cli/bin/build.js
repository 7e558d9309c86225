// Installs and builds the workspace if need be. It runs before anything is installed, so it is plain JavaScript.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../../..', import.meta.url));

function stampOf(name, inputs) {
  const file = join(root, 'node_modules', '.cache', 'mcptt', name);
  const digest = () => createHash('sha256').update(inputs()).digest('hex');
  return {
    holds: () => existsSync(file) && readFileSync(file, 'utf8') === digest(),
    write() {
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, digest());
    },
  };
}

/** Runs the command unless its stamp shows that it last succeeded on the same inputs. */
function ensure(name, inputs, message, command, args) {
  const stamp = stampOf(name, inputs);
  if (stamp.holds()) return;

  console.error(message);
  const shell = process.platform === 'win32' && command === 'npm';
  // Standard output stays clean for scripts, such as one that reads a token.
  const { status } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2], shell });
  if (status !== 0) process.exit(status ?? 1);
  stamp.write();
}

const changedAt = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs;

function filesBelow(folder) {
  return existsSync(folder) ? readdirSync(folder, { recursive: true }).map((file) => join(folder, file)) : [];
}

function sourcesAndOutputs() {
  const projects = ['libs', 'services', 'tests'].flatMap((kind) =>
    readdirSync(join(root, kind)).map((name) => join(root, kind, name)),
  );
  const files = projects.flatMap((project) => [
    join(project, 'tsconfig.json'),
    join(project, 'dist', '.tsbuildinfo'),
    ...filesBelow(join(project, 'src')).filter((file) => !file.endsWith('.spec.ts')),
  ]);
  return [join(root, 'tsconfig.base.json'), ...files].map((file) => `${file} ${changedAt(file)}`).join('\n');
}

const lockfile = () => readFileSync(join(root, 'package-lock.json'));
// npm runs us as `prepare` at the end of its own install, which need not be done again.
const justInstalled =
  ['ci', 'install'].includes(process.env.npm_command) && existsSync(join(root, 'node_modules', 'typescript'));
const install = [
  'ci',
  '--ignore-scripts',
  '--include=dev',
  '--include=optional',
  '--global=false',
  '--prefix=.',
];
if (justInstalled) stampOf('installed', lockfile).write();
ensure('installed', lockfile, 'Installing dependencies…', 'npm', install);

const tsc = join(root, 'node_modules', 'typescript', 'bin', 'tsc');
ensure('built', sourcesAndOutputs, 'Building…', process.execPath, [tsc, '-b']);

const vite = join(root, 'node_modules', 'vite', 'bin', 'vite.js');
const site = join(root, 'services', 'console');
const siteInputs = () =>
  `${sourcesAndOutputs()} ${['index.html', 'dist/site/index.html'].map((file) => changedAt(join(site, file)))}`;
ensure('console', siteInputs, 'Building the console…', process.execPath, [vite, 'build', site]);
