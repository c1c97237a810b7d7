/* modbusctl: the command line of modbusd. */
#include <errno.h>
#include <getopt.h>
#include <stdio.h>

#include "ctl/commands.h"
#include "ctl/output.h"
#include "util/descriptors.h"
#include "util/paths.h"
#include "version.h"

enum {
    OPTION_SOCKET = 's',
    OPTION_JSON = 'j',
    OPTION_HELP = 'h',
    OPTION_VERSION = 'V',
    OPTION_DEVICE = 'd',
    OPTION_CLIENT = 'c',
    OPTION_EXCEPTIONS = 'e',
    OPTION_NAMES = 'n',
    OPTION_CURRENT = 'u',
};

static const struct option long_options[] = {
    { "socket", required_argument, NULL, OPTION_SOCKET },
    { "json", no_argument, NULL, OPTION_JSON },
    { "help", no_argument, NULL, OPTION_HELP },
    { "version", no_argument, NULL, OPTION_VERSION },
    { "device", required_argument, NULL, OPTION_DEVICE },
    { "client", required_argument, NULL, OPTION_CLIENT },
    { "exceptions", no_argument, NULL, OPTION_EXCEPTIONS },
    { "current", no_argument, NULL, OPTION_CURRENT },
    { "names", no_argument, NULL, OPTION_NAMES },
    { 0 },
};

struct command {
    const char *name;
    int (*run)(const struct invocation *invocation);
    enum {
        ARGUMENTS_NONE,
        ARGUMENTS_ANY,
        ARGUMENTS_SOME
    } arguments;
    char options[4];   /* its own, besides those that all take */
    bool takes_dashes; /* an argument such as -5 is no option */
    bool needs_no_daemon;
};

static const struct command commands[] = {
    { "get", command_get, ARGUMENTS_SOME },
    { "set", command_set, ARGUMENTS_SOME, .takes_dashes = true },
    { "reset", command_reset, ARGUMENTS_SOME },
    { "reload", command_reload, ARGUMENTS_NONE },
    { "watch", command_watch, ARGUMENTS_ANY, { OPTION_DEVICE, OPTION_CURRENT } },
    { "list", command_list, ARGUMENTS_NONE, { OPTION_DEVICE, OPTION_NAMES } },
    { "status", command_status, ARGUMENTS_NONE },
    { "clients", command_clients, ARGUMENTS_NONE },
    { "trace", command_trace, ARGUMENTS_NONE, { OPTION_DEVICE, OPTION_CLIENT, OPTION_EXCEPTIONS } },
    { "decode", command_decode, ARGUMENTS_ANY, .takes_dashes = true, .needs_no_daemon = true },
};

static const char help[] =
    "Usage: modbusctl [--socket SOCKET] [--json] COMMAND\n"
    "Read, write and watch the values of a running modbusd.\n"
    "\n"
    "  get POINT...          print values\n"
    "  set POINT VALUE...    write values; several pairs are one atomic change\n"
    "  set -                 take such lines from standard input\n"
    "  watch [--device NAME] [--current] [POINT...]\n"
    "                        print a line for every write\n"
    "  list [--device NAME] [--names]\n"
    "                        print the map with its live values\n"
    "  reset POINT...        give retained points their configured values again\n"
    "  reload                read the config again, keeping connections and values\n"
    "  status                print what the daemon serves, and its counts\n"
    "  clients               print each connection, with its last refusal\n"
    "  trace [--client ADDRESS] [--device NAME] [--exceptions]\n"
    "                        print requests and replies as they pass\n"
    "  decode [HEX...]       explain frames; needs no daemon\n"
    "\n"
    "POINT is DEVICE.NAME, NAME if only one device has it, NAME[3] in an array, or a\n"
    "raw cell by wire address: DEVICE:holding:100 (or input, coil, discrete).\n"
    "--help and --version print those. See modbusctl(1).\n";

struct command_line {
    const struct command *command;
    struct invocation invocation;
    const char *socket;
    const char *answer; /* to --help or --version */
};

static bool apply(struct command_line *line, int option)
{
    switch (option) {
    case OPTION_SOCKET:
        line->socket = optarg;
        return true;
    case OPTION_JSON:
        line->invocation.json = true;
        return true;
    case OPTION_HELP:
    case OPTION_VERSION:
        line->answer = option == OPTION_HELP ? help : "modbusctl " MODBUSD_VERSION "\n";
        return true;
    default:
        break;
    }

    if (!line->command || !strchr(line->command->options, option))
        return false;
    line->invocation.device = option == OPTION_DEVICE ? optarg : line->invocation.device;
    line->invocation.client = option == OPTION_CLIENT ? optarg : line->invocation.client;
    line->invocation.exceptions_only |= option == OPTION_EXCEPTIONS;
    line->invocation.current |= option == OPTION_CURRENT;
    line->invocation.names_only |= option == OPTION_NAMES;
    return true;
}

/* Leaves `optind` at the first argument. */
static bool read_options(struct command_line *line, int argc, char **argv)
{
    bool anywhere = line->command && !line->command->takes_dashes;
    int index = -1;

    optind = 0;
    for (int option;
         (option = getopt_long(argc, argv, anywhere ? ":h" : "+:h", long_options, &index)) >= 0;) {
        if (apply(line, option))
            continue;
        if (option == ':')
            complain("%s needs a value", argv[optind - 1]);
        else if (option == '?' && optopt)
            complain("found -%c, expected a known option", optopt);
        else if (option == '?')
            complain("found %s, expected a known option", argv[optind - 1]);
        else
            complain("--%s goes after a command that takes it", long_options[index].name);
        return false;
    }
    return true;
}

static const struct command *find_command(const char *name)
{
    const char *names[ARRAY_SIZE(commands)];

    for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
        names[i] = commands[i].name;
        if (name && strcmp(name, names[i]) == 0)
            return &commands[i];
    }

    int nearest = name ? text_nearest(name, names, ARRAY_SIZE(names)) : -1;
    if (nearest >= 0)
        complain("found \"%s\", expected a command; did you mean %s?", name, names[nearest]);
    else if (name)
        complain("found \"%s\", expected a command", name);
    else
        complain("expected a command");
    return NULL;
}

static bool read_command_line(struct command_line *line, int argc, char **argv)
{
    if (!read_options(line, argc, argv))
        return false;
    if (line->answer)
        return true;

    argc -= optind;
    argv += optind;
    line->command = find_command(argv[0]);
    if (!line->command || !read_options(line, argc, argv))
        return false;

    line->invocation.arguments = argv + optind;
    line->invocation.n_arguments = (size_t)(argc - optind);
    if (line->answer)
        return true;

    if (line->command->arguments == ARGUMENTS_NONE && optind < argc)
        complain("%s takes no arguments", line->command->name);
    else if (line->command->arguments == ARGUMENTS_SOME && optind == argc)
        complain("%s needs a point", line->command->name);
    else if (line->invocation.json && line->invocation.names_only)
        complain("give either --json or --names");
    else
        return true;
    return false;
}

static int run(struct command_line *line)
{
    struct phrase usual = control_path_for_client();
    CLEANUP(link_freep) struct link *link = NULL;

    if (line->answer) {
        fputs(line->answer, stdout);
        return EXIT_SUCCESS;
    }
    if (!line->command->needs_no_daemon) {
        line->invocation.link = link = link_new(line->socket ? line->socket : usual.text);
        if (!link)
            return EXIT_FAILURE;
    }
    return line->command->run(&line->invocation);
}

int main(int argc, char **argv)
{
    struct command_line line = { 0 };

    descriptors_fill_standard();
    if (!read_command_line(&line, argc, argv)) {
        fputs("Try 'modbusctl --help'.\n", stderr);
        return EXIT_USAGE;
    }

    int status = run(&line);
    if (status == EXIT_SUCCESS && (fflush(stdout) != 0 || ferror(stdout))) {
        complain("cannot write the output: %s", strerror(errno));
        return EXIT_FAILURE;
    }
    return status;
}
