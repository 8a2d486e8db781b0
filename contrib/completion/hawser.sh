# Bash completion for hawser(1). The program says what fits, from its table of operations.
# shellcheck shell=bash

_hawser() {
    # shellcheck disable=SC2034 # _init_completion sets them all
    local cur prev words cword split
    _init_completion -s || return

    local before=("${words[@]:1:cword-1}") answer
    [[ $split != true ]] || before+=("$prev")
    mapfile -t answer < <(command hawser --complete "${before[@]}" "$cur")
    case ${answer[0]-} in
    files) _filedir ;;
    directories) _filedir -d ;;
    *) mapfile -t COMPREPLY < <(compgen -W "${answer[*]:1}" | sort) ;;
    esac
}

complete -F _hawser hawser
