#!/bin/sh
# Nobody can reach a container's loopback address, so `serve` listens on every address here.
# Arguments that name an address, and a config file, are left to decide for themselves.
case ${1-serve} in
  serve) [ $# = 0 ] || shift ;;
  -*) ;;
  *) exec hwc-exporter "$@" ;;
esac
for argument; do
  case ${argument%%=*} in --config.file | --web.listen-address) exec hwc-exporter serve "$@" ;; esac
done
exec hwc-exporter serve --web.listen-address=:9742 "$@"
