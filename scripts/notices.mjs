#!/usr/bin/env node
// Prints the licences of the libraries and the font that go into a program, as their own packages give them.
//
//   scripts/notices.mjs fleetward|fleetward-agent
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const LICENCE_FILE = /^(licen[cs]e|copying|copyright|notice|unlicense)/i;
const program = process.argv[2];
const cwd = join(dirname(fileURLToPath(import.meta.url)), '..');

function run(command) {
  const [name, ...words] = command.split(' ');
  return execFileSync(name, words, { cwd, encoding: 'utf8', maxBuffer: Infinity, stdio: ['ignore', 'pipe', 2] });
}

// For every system, because a hub's package may carry the agent's builds for all of them.
function crates() {
  const tree = run(`cargo tree --locked -p ${program} --target all -e normal,no-proc-macro --prefix none`);
  const linked = new Set(tree.match(/^\S+ \S+/gm));
  return JSON.parse(run('cargo metadata --locked --format-version 1'))
    .packages.filter((crate) => crate.source && linked.has(`${crate.name} v${crate.version}`))
    .map((crate) => ({ ...crate, folder: dirname(crate.manifest_path) }));
}

function uiPackages() {
  if (!existsSync(join(cwd, 'ui/node_modules'))) run('npm --prefix ui ci --no-audit --no-fund');
  const folders = run('npm --prefix ui ls --omit dev --all --parseable').trim().split('\n').slice(1);
  return folders.map((folder) => ({ ...JSON.parse(readFileSync(join(folder, 'package.json'))), folder }));
}

function licenceTexts({ folder, license }) {
  const files = readdirSync(folder, { withFileTypes: true }).filter((it) => it.isFile() && LICENCE_FILE.test(it.name));
  const texts = files.map((file) => readFileSync(join(folder, file.name), 'utf8').replaceAll('\r', '').trim());
  return texts.length > 0 ? texts : [`The package has no licence file. It declares: ${license}`];
}

const usersOfText = new Map();
for (const library of [...(program === 'fleetward' ? uiPackages() : []), ...crates()]) {
  for (const text of licenceTexts(library)) {
    // The MPL asks that people are told where the source is.
    const source = library.license?.includes('MPL') ? `, source: ${library.repository}` : '';
    const line = `${library.name} ${library.version} (${library.license}${source})`;
    usersOfText.set(text, [...(usersOfText.get(text) ?? []), line]);
  }
}
console.log(`${program} holds code and fonts by others, under these terms.`);
for (const [text, users] of usersOfText) console.log(`\n${'='.repeat(80)}\n${users.join('\n')}\n\n${text}`);
