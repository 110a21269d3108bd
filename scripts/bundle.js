// Node's module loader takes longer over our many files than Node takes to start, so bin/ runs bundles.
// They lie as deep in the package as the modules that find its other files from their own place.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const COMMON = /** @type {const} */ ({
  bundle: true,
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
});

const PATHS_IN_COMMONJS = { 'import.meta.filename': '__filename', 'import.meta.dirname': '__dirname' };

// Every command. What is imported lazily stays in files of its own.
await build({
  ...COMMON,
  entryPoints: ['dist/cli/main.js'],
  outdir: 'dist/bundle',
  format: 'esm',
  splitting: true,
  packages: 'external',
});

const COMMONJS = /** @type {const} */ ({
  ...COMMON,
  format: 'cjs',
  packages: 'external',
  supported: { 'dynamic-import': false },
  // V8 keeps the text in memory. The names stay, for stack traces.
  minifyWhitespace: true,
  lineLimit: 200,
  define: { ...PATHS_IN_COMMONJS, 'import.meta.url': 'importMetaUrl' },
  banner: { js: "'use strict';const importMetaUrl = require('node:url').pathToFileURL(__filename).href;" },
});

// The exporter alone. It takes 2.4 MB less memory as CommonJS, which needs no second loader in Node.
await build({ ...COMMONJS, entryPoints: ['dist/cli/serve-main.js'], outfile: 'dist/bundle/serve.cjs' });

// The library. Both `import` and `require` load CommonJS, so a program that uses both has one copy.
await build({
  ...COMMONJS,
  entryPoints: ['dist/library/prom-client.js', 'dist/library/opentelemetry.js'],
  outdir: 'dist/public',
});
await build({
  ...COMMON,
  bundle: false,
  format: 'cjs',
  entryPoints: ['dist/library/index.js'],
  outdir: 'dist/public',
});
writeFileSync('dist/public/package.json', '{ "type": "commonjs" }\n');
execFileSync(
  'node_modules/.bin/tsc',
  [
    ...'--ignoreConfig --declaration --emitDeclarationOnly --noCheck --noResolve --outDir dist/public'.split(
      ' ',
    ),
    ...['index', 'options', 'prom-client', 'opentelemetry'].map((name) => `src/library/${name}.ts`),
  ],
  { stdio: ['ignore', 2, 2] },
);

// The live view and the HTML report, for browsers. The server reads these only when it is asked for them.
const browserLicences = ['preact', 'uplot']
  .map((name) => `This file includes ${name}:\n\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}`)
  .join('\n');

await build({
  bundle: true,
  logLevel: 'warning',
  entryPoints: { view: 'src/view/browser/main.tsx' },
  outdir: 'dist/browser',
  target: ['chrome111', 'firefox115', 'safari16.4'],
  minify: true,
  footer: { js: `/* ${browserLicences}*/` },
});

// The common paths of stat, as a script of one function, which bin/ calls without any module loader.
const licence = readFileSync('node_modules/fastest-levenshtein/LICENSE.md', 'utf8');

await build({
  ...COMMON,
  entryPoints: ['dist/cli/stat-plain.js'],
  outfile: 'dist/bundle/stat.script',
  format: 'cjs',
  // `node dist/cli/main.js stat` runs the same code with its names, for a readable stack trace.
  minify: true,
  lineLimit: 200,
  define: PATHS_IN_COMMONJS,
  banner: { js: "(function (module, require, __filename, __dirname) {'use strict';" },
  footer: { js: `})\n/* This file includes fastest-levenshtein:\n\n${licence}*/` },
  plugins: [
    {
      name: 'leave out what is imported lazily',
      setup: (bundler) =>
        bundler.onResolve({ filter: /./ }, ({ kind }) =>
          kind === 'dynamic-import' ? { external: true } : null,
        ),
    },
  ],
});

// V8 compiles a function when it is first called, so the cache is taken after a run. Whether this host lets
// that run count anything does not matter.
const warmUp = `
  process.argv.push('hwc-exporter', 'stat', 'true');
  const { script, cacheFile } = require('./bin/hwc-exporter.js');
  process.on('exit', () => require('node:fs').writeFileSync(cacheFile, script.createCachedData()));`;
spawnSync(process.execPath, ['--input-type=commonjs', '-e', warmUp], { stdio: 'ignore' });
