# Bash completion for grouter and gtopo. The words come from the programs and from running nodes.

# Keeps the lines of standard input that continue the current word. Unlike compgen -W, it expands
# nothing in them.
_grouter_offer() {
    local word
    while IFS= read -r word; do
        [[ $word == "${COMP_WORDS[COMP_CWORD]}"* ]] && COMPREPLY+=("$word")
    done
    return 0
}

_grouter_options() {
    "$@" --help 2>/dev/null | grep -E '^ +-' | grep -oE -- '--[a-z-]+'
}

# The command typed so far, from word $1 on.
_grouter_command_line() {
    printf '%s' "${COMP_WORDS[*]:$1:COMP_CWORD-$1+1}"
}

_grouter() {
    COMPREPLY=()
    # Bash makes three words of --attach=SOCKET.
    local socket=2
    [[ ${COMP_WORDS[2]-} == = ]] && socket=3
    if [[ ${COMP_WORDS[1]} =~ ^(--attach|-a)$ ]] && ((COMP_CWORD > socket)); then
        _grouter_offer < <("$1" --attach="${COMP_WORDS[socket]}" complete \
            " $(_grouter_command_line $((socket + 1)))" 2>/dev/null)
    elif [[ ${COMP_WORDS[COMP_CWORD]} == -* ]]; then
        _grouter_offer < <(_grouter_options "$1")
    fi
}

_gtopo_nodes() {
    "$@" --json 2>/dev/null | grep -oE '"control": ?"[^"]*"' | sed -E 's|.*/||; s|\.ctl"$||'
}

_gtopo() {
    COMPREPLY=()
    local verb=${COMP_WORDS[1]} first=2 lab=()
    if [[ ${COMP_WORDS[2]-} == --lab ]] && ((COMP_CWORD > 3)); then
        lab=(--lab "${COMP_WORDS[3]}")
        first=4
    fi
    if ((COMP_CWORD == 1)); then
        _grouter_offer < <("$1" --help | sed -nE 's/^  ([a-z]+) .*/\1/p')
    elif [[ $verb == exec ]] && ((COMP_CWORD > first)); then
        _grouter_offer < <("$1" exec "${lab[@]}" "${COMP_WORDS[first]}" complete \
            " $(_grouter_command_line $((first + 1)))" 2>/dev/null)
    elif [[ ${COMP_WORDS[COMP_CWORD]} == -* ]]; then
        _grouter_offer < <(_grouter_options "$1" "$verb")
    elif [[ $verb == link ]] && ((COMP_CWORD == first + 2)); then
        _grouter_offer < <(printf '%s\n' down up set)
    elif [[ $verb =~ ^(exec|console|logs|stop|start|run|capture)$ ]] && ((COMP_CWORD == first)) ||
        { [[ $verb =~ ^(ping|traceroute|link|why)$ ]] && ((COMP_CWORD <= first + 1)); }; then
        _grouter_offer < <(_gtopo_nodes "$1" status "${lab[@]}")
    fi
}

complete -o default -F _grouter grouter
complete -o default -F _gtopo gtopo
