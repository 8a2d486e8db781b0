# Bash completion for hawser(1). Commands and options come from the program's own help.
# shellcheck shell=bash

_hawser() {
    # shellcheck disable=SC2034 # _init_completion sets them all
    local cur prev words cword split
    _init_completion -s || return

    local commands typed='' named='' argument=0 i
    commands=$(command hawser --help | sed -n '/^Commands:/,/^$/s/^  \([^ ]\+\( [^ ]\+\)*\)  .*/\1/p')
    for ((i = 1; i < cword && ${#named} == 0; i++)); do
        case ${words[i]} in
        --config) ((i++)) ;;
        -* | help) ;;
        *) typed+="${words[i]} " ;;
        esac
        [[ $'\n'$commands$'\n' != *$'\n'"${typed% }"$'\n'* ]] || named=${typed% }
    done

    # Each option's placeholder, which is empty for a flag, and those of the arguments in order.
    local -A takes=()
    local arguments=() name placeholder
    # shellcheck disable=SC2086 # a command is several words, and is one of the program's own
    while read -r name placeholder; do
        case $name in
        --*) takes[$name]=$placeholder ;;
        *) [[ ! $named ]] || arguments+=("$name") ;;
        esac
    done < <(command hawser $named --help | sed -n 's/^  \([^ ]\+\( [^ ]\+\)*\)  .*/\1/p')
    for (( ; i < cword; i++)); do
        case ${words[i]} in
        --*) [[ ! ${takes[${words[i]}]-} ]] || ((i++)) ;;
        *) ((++argument)) ;;
        esac
    done

    local offers='' command
    placeholder=${takes[${prev:-none}]-}
    if [[ $placeholder ]]; then
        :
    elif [[ $cur == -* ]]; then
        offers=${!takes[*]}
    elif [[ $named ]]; then
        placeholder=${arguments[argument]-}
    else
        while read -r command; do
            [[ $command == "$typed"* ]] || continue
            command=${command#"$typed"}
            offers+=" ${command%% *}"
        done <<<"$commands"
    fi

    case $placeholder in
    FILE | PATH) _filedir ;;
    DIR*) _filedir -d ;;
    *) mapfile -t COMPREPLY < <(compgen -W "$offers" -- "$cur" | sort -u) ;;
    esac
}

complete -F _hawser hawser
