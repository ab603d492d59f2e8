# Bash completion for grouter, vhost, vrouter and gtopo. The words come from the programs and from
# running nodes.

# Keeps the lines of standard input that continue the current word. Unlike compgen -W, it expands
# nothing in them.
_grouter_offer() {
    local word typed=${COMP_WORDS[COMP_CWORD]#=} # just after --lab=, the current word is the sign
    while IFS= read -r word; do
        [[ $word == "$typed"* ]] && COMPREPLY+=("$word")
    done
    return 0
}

_grouter_options() {
    "$@" --help 2>/dev/null | sed -nE 's/^ +(-[a-z0-9A-Z]+, )?(--[a-z0-9-]+).*/\2/p'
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

# The names in what a verb reports: of those objects whose next key is $1.
_gtopo_names() {
    "${@:2}" --json 2>/dev/null | grep -oE "\"name\": ?\"[^\"]*\", ?\"$1\"" | cut -d'"' -f4
}

# What the node $2 would offer at the end of the line $3. With `all`, each node answers under a
# heading. Further words pick the lab.
_gtopo_node_words() {
    "$1" exec "${@:4}" "$2" complete " $3" 2>/dev/null | awk '!/^--- / && !seen[$0]++'
}

_gtopo_option_values() {
    case $2 in
    --lab) _gtopo_names state "$1" list ;;
    --routing) printf '%s\n' isis ospf rip static none ;;
    --format) printf '%s\n' svg png pdf dot ;;
    --protocol | -prot) printf '%s\n' icmp udp tcp ;;
    --failures) echo 1 ;;
    esac
}

# What may stand after the verb $2 and $3 arguments, of which the last is $4. Further words pick the
# lab.
_gtopo_arguments() {
    case $2:$3 in
    exec:0) echo all ;;&
    exec:0 | console:0 | logs:0 | stop:0 | start:0 | run:0 | capture:0 | \
        ping:[01] | traceroute:[01] | why:[01] | link:[01])
        _gtopo_names kind "$1" status "${@:5}"
        ;;
    capture:1) _gtopo_node_words "$1" "$4" "ifconfig del " "${@:5}" ;;
    link:2) printf '%s\n' down up set add del ;;
    link:*)
        [[ $4 =~ ^(down|up|del)$ ]] ||
            printf '%s=\n' metric mtu rate delay jitter loss corrupt limit qdisc seed
        ;;
    down:0) _gtopo_names state "$1" list ;;
    generate:0) printf '%s\n' line ring grid fattree random internet ;;
    esac
}

_gtopo() {
    COMPREPLY=()
    if ((COMP_CWORD == 1)) && [[ ${COMP_WORDS[1]} == -* ]]; then
        _grouter_offer < <(printf '%s\n' --help --version)
        return
    elif ((COMP_CWORD == 1)); then
        _grouter_offer < <("$1" --help | sed -nE 's/^  ([a-z]+) .*/\1/p')
        return
    fi
    local verb=${COMP_WORDS[1]} help word i arguments=0 first="" last="" lab=()
    help=$("$1" "$verb" --help 2>/dev/null)
    for ((i = 2; i < COMP_CWORD; i++)); do
        word=${COMP_WORDS[i]}
        if [[ $word == [:=] ]]; then
            # Bash makes three words of r1:eth0 and of delay=5ms.
            ((++i < COMP_CWORD)) || return 0
        elif [[ $word != -* && $verb == exec ]]; then
            _grouter_offer < <(_gtopo_node_words "$1" "$word" \
                "$(_grouter_command_line $((i + 1)))" "${lab[@]}")
            return
        elif [[ $word != -* ]]; then
            ((++arguments))
            first=${first:-$word} last=$word
        elif [[ $help =~ \ "$word"(,\ --[a-z-]+)?\ [A-Z1] ]]; then # the option takes a value
            [[ ${COMP_WORDS[i + 1]} != = ]] || ((++i))
            if ((++i >= COMP_CWORD)); then
                _grouter_offer < <(_gtopo_option_values "$1" "$word")
                return
            fi
            [[ $word != --lab ]] || lab=(--lab "${COMP_WORDS[i]}")
        fi
    done
    if [[ ${COMP_WORDS[COMP_CWORD]} == -* ]]; then
        _grouter_offer < <(_grouter_options "$1" "$verb")
        # These two also take the options of the node's command, which it offers after any target.
        [[ $verb:$arguments != @(ping|traceroute):[2-9] ]] ||
            _grouter_offer < <(_gtopo_node_words "$1" "$first" "$verb $first -" "${lab[@]}")
    else
        _grouter_offer < <(_gtopo_arguments "$1" "$verb" "$arguments" "$last" "${lab[@]}")
        [[ ${COMPREPLY[0]-} != *= ]] || compopt -o nospace 2>/dev/null
    fi
    return 0
}

complete -o default -F _grouter grouter vhost vrouter
complete -o default -F _gtopo gtopo
