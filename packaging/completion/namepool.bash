# Bash completion for namepool(1). Commands and options come from its --help.
# shellcheck shell=bash

_namepool_offer() {
    mapfile -t COMPREPLY < <(compgen -W "$1" -- "${COMP_WORDS[COMP_CWORD]}")
}

_namepool() {
    local program=$1 current=$2 previous=$3 command='' arguments=0 i
    local types='A AAAA CAA CNAME DNSKEY DS HTTPS MX NAPTR NS PTR SOA SRV SSHFP SVCB TLSA TXT'
    local valued='^(=|--(config|count|interval|server|set|socket|type))$'

    COMPREPLY=()
    for ((i = 1; i < COMP_CWORD; i++)); do
        [[ ${COMP_WORDS[i]} == [-=]* || ${COMP_WORDS[i - 1]} =~ $valued ]] && continue
        if [[ -z $command ]]; then
            command=${COMP_WORDS[i]}
        elif [[ $command == run ]]; then
            if declare -F _command_offset >/dev/null; then
                _command_offset "$i"
            fi
            return
        else
            ((++arguments))
        fi
    done

    case $previous:$current in
    --config:* | --socket:*)
        compopt -o filenames 2>/dev/null
        mapfile -t COMPREPLY < <(compgen -f -- "$current")
        return
        ;;
    --type:*)
        _namepool_offer "$types"
        return
        ;;
    *:-*)
        _namepool_offer "$("$program" ${command:+"$command"} --help 2>/dev/null |
            sed -n 's/^  \(--[a-z0-9]*\).*/\1/p')"
        return
        ;;
    esac
    [[ $previous =~ $valued ]] && return

    case $command:$arguments in
    :0) _namepool_offer "$("$program" --help | sed -n 's/^  \([a-z]*\)  \+[A-Z].*/\1/p')" ;;
    run:0) mapfile -t COMPREPLY < <(compgen -c -- "$current") ;;
    upstream:0) _namepool_offer 'list set revert' ;;
    query:1 | trace:1) _namepool_offer "$types" ;;
    esac
}

complete -F _namepool namepool
