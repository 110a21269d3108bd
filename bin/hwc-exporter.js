#!/bin/sh
':' /* 2>/dev/null
# This file is a shell script down to `exec`, and JavaScript after it. Node resets signals, raises the
# descriptor limit and closes descriptors on exec before any script runs. A command that stat or top starts
# must not see that, so the shell first notes them for src/engine/inherited-state.ts.
case "${0##*[/]} $1" in
*" stat" | *" top" | *"tiptop "*)
  # The last pattern finds names of variables that the shell will drop, such as bash's exported functions.
  { _note=$(LC_ALL=C exec grep -hoz -e 'Sig[BI]..:.[0-9a-f]*' -e 'open files *[0-9]*' -e '^[^=]*[^[:alnum:]_=][^=]*=' \
    /proc/self/status /proc/self/limits /proc/$$/environ); } 2>/dev/null
  case $_note in *=*) _note="$_note;$(grep -azv '^[[:alnum:]_]*=' /proc/$$/environ | base64)" ;; esac
  _note=";$_note"
  for _fd in /proc/$$/fd/*; do
    [ -e "$_fd" ] && ! [ "$_fd" -ef "$0" ] && _note="${_fd##*[/]} $_note"
  done
  export HWC_EXPORTER_INHERITED="$_note"
  ;;
esac
# Each further thread of V8's keeps 2 MB that its compiler once used.
exec node --v8-pool-size=1 "$0" "$@"
*/ && start();

/** From V8's cache of its compiled code, if the build left one for this very Node. */
function loadStatBundle() {
  const { existsSync, readFileSync } = require('node:fs');
  const folder = `${__dirname}/../dist/bundle`;
  const filename = `${folder}/stat.script`;
  const cacheFile = `${filename}.${process.version}-${process.arch}.cache`;
  const cachedData = existsSync(cacheFile) ? readFileSync(cacheFile) : undefined;
  const script = new (require('node:vm').Script)(readFileSync(filename, 'utf8'), { filename, cachedData });
  // For the build, which makes the cache.
  module.exports = { script, cacheFile };
  const bundle = {};
  script.runInThisContext()(bundle, require, filename, folder);
  return bundle.exports;
}

function start() {
  const [, calledAs, command, ...args] = process.argv;
  const runInFull = () => import('../dist/bundle/main.js');
  if (command === 'stat' && !calledAs.endsWith('tiptop')) loadStatBundle().start(args, runInFull);
  else runInFull();
}
