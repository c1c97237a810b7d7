# shellcheck shell=bash
# Completion for modbusctl. Point and device names come from the running daemon.

# The names as DEVICE.NAME, from the daemon that the line being typed would reach.
_modbusctl_names() {
    timeout 5 "${words[0]}" ${socket:+--socket "${socket/#\~/$HOME}"} list --names 2>/dev/null
}

# Offers the lines of standard input that start with the word. They are never expanded.
_modbusctl_offer() {
    mapfile -t COMPREPLY < <(prefix=$cur awk 'index($0, ENVIRON["prefix"]) == 1 && !seen[$0]++')
}

_modbusctl() {
    local cur prev words cword command='' socket='' n_arguments=0 options choices i
    _init_completion -n := || return

    for ((i = 1; i < cword; i++)); do
        case ${words[i]} in
        --socket | --control) socket=${words[++i]} ;;
        --socket=* | --control=*) socket=${words[i]#*=} ;;
        --device | --client | --timeout | --addressing | --table | --order | --decimal) ((++i)) ;;
        --*) ;;
        *) if [[ $command ]]; then ((++n_arguments)); else command=${words[i]}; fi ;;
        esac
    done

    case $command in
    '') options='--socket --json --help --version' ;;
    watch) options='--current --device' ;;
    monitor) options='--timeout' ;;
    list) options='--device --names' ;;
    trace) options='--client --device --exceptions --polls' ;;
    restore) options='--state-dir' ;;
    decode) options='--rtu' ;;
    import)
        options='--addressing --table --unit-id --order --columns --decimal --count'
        options+=' --scale-divides --skip-bad-rows --tables-only'
        ;;
    *) options='' ;;
    esac

    case $prev in
    --addressing) choices='wire one-based modicon' ;;
    --table) choices='holding input coil discrete' ;;
    --order) choices='ABCD CDAB BADC DCBA' ;;
    --decimal) choices='point comma' ;;
    *) choices='' ;;
    esac

    if [[ $choices ]]; then
        _modbusctl_offer < <(tr ' ' '\n' <<<"$choices")
    elif [[ $prev == @(--socket|--control) || ($command == @(import|backup|restore) && $cur != -*) ]]; then
        _filedir
    elif [[ $prev == --device ]]; then
        _modbusctl_offer < <(_modbusctl_names | cut -d . -f 1)
    elif [[ $cur == -* ]]; then
        _modbusctl_offer < <(tr ' ' '\n' <<<"$options")
    elif [[ ! $command ]]; then
        _modbusctl_offer < <(printf '%s\n' get set reset reload watch monitor list status clients \
            trace decode import export backup restore)
    elif [[ $command == @(get|reset|watch|monitor) ]] ||
        [[ $command == set && $((n_arguments % 2)) == 0 ]]; then
        # Plain names too, once there is a letter to go by.
        _modbusctl_offer < <(_modbusctl_names | sed "${cur:+p; s/^[^.]*\\.//}")
    fi
}

complete -F _modbusctl modbusctl
