// Builds after `npm ci`, and for an install from a git URL.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';

const run = (command) => execSync(`${command} --global=false`, { stdio: 'inherit' });

// With -g, npm installs no tools for the build.
if (!existsSync('node_modules/esbuild')) run('npm ci --include=dev --ignore-scripts');
run('npm run build');
