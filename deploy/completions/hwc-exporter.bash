# Bash completion for hwc-exporter. Commands and flags are read from --help, so they match the installed release.

_hwc_exporter() {
  local program=${1/#\~/$HOME} current=$2 previous=$3 command=serve words help
  # Bash splits --flag=value into three words.
  [[ $current == = ]] && current=
  [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}
  [[ $COMP_CWORD -gt 1 && ${COMP_WORDS[1]} != -* ]] && command=${COMP_WORDS[1]}
  COMPREPLY=()
  # What follows -- belongs to the command that is measured.
  [[ " ${COMP_WORDS[*]:0:COMP_CWORD} " == *' -- '* ]] && return
  help=$("$program" help "${command/#help/serve}" 2> /dev/null)

  local takes_value=$'\n'"  (-[^ ]+, )*$previous(, -[^ ]+)* <?([A-Z]+)"
  if [[ $previous =~ ^-[-.[:alnum:]]+$ && $help =~ $takes_value ]]; then
    case $previous:${BASH_REMATCH[3]} in
      --engine:*) words='auto bpf perf' ;;
      --log.level:*) words='debug info warn error' ;;
      --log.format:*) words='logfmt json' ;;
      --pid:PID) words=$(cd /proc && echo [0-9]*) ;;
      --scope:*)
        words='host socket die cluster cache numa core cpu process thread group cgroup pod container user job namespace workload'
        mapfile -t COMPREPLY < <(compgen -P "${current%"${current##*,}"}" -W "$words" -- "${current##*,}")
        return
        ;;
      *:DIR)
        mapfile -t COMPREPLY < <(compgen -d -- "$current")
        compopt -o filenames 2> /dev/null
        return
        ;;
      *:FILE) return ;;
      *)
        compopt +o default 2> /dev/null
        return
        ;;
    esac
  elif [[ $current == -* ]]; then
    words=$(grep -oE '^  -[^ ,[]+(, -[^ ,[]+)*' <<< "$help" | tr , ' ')
  elif [[ $COMP_CWORD == 1 || $command == help ]]; then
    words=$(sed -n '/^Commands/,$s/^  \([a-z][-a-z]*\) .*/\1/p' <<< "$help")
  elif [[ $command == list ]]; then
    words='events screens metrics'
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _hwc_exporter hwc-exporter
