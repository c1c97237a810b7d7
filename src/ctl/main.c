/* modbusctl: the command line of modbusd. */
#include <errno.h>
#include <getopt.h>
#include <stdio.h>

#include "api/control_path.h"
#include "ctl/commands/commands.h"
#include "util/cli/messages.h"
#include "util/descriptors.h"
#include "version.h"

struct command_line {
    const struct command *command;
    struct invocation invocation;
    const char *socket;
    bool help;
    bool version;
};

#define TEXT(member) .has_arg = required_argument, .offset = offsetof(struct command_line, member)
#define FLAG(member) .has_arg = no_argument, .offset = offsetof(struct command_line, member)

static const struct known_option {
    const char *name;
    int has_arg;
    size_t offset;
    const char *commands; /* that take it; NULL for all */
    bool only_once;
} known_options[] = {
    { .name = "help", FLAG(help) },
    { .name = "version", FLAG(version) },
    { .name = "socket", TEXT(socket) },
    { .name = "control", TEXT(socket) }, /* modbusd's name for it */
    { .name = "json", FLAG(invocation.json) },
    { .name = "device", TEXT(invocation.device), .commands = "watch list trace" },
    { .name = "current", FLAG(invocation.current), .commands = "watch" },
    /* Not to be taken for --control. */
    { .name = "c", FLAG(invocation.current), .commands = "watch" },
    { .name = "timeout", TEXT(invocation.timeout), .commands = "monitor" },
    { .name = "names", FLAG(invocation.names_only), .commands = "list" },
    { .name = "client", TEXT(invocation.client), .commands = "trace" },
    { .name = "c", TEXT(invocation.client), .commands = "trace" }, /* likewise */
    { .name = "exceptions", FLAG(invocation.exceptions_only), .commands = "trace" },
    { .name = "polls", FLAG(invocation.polls), .commands = "trace" },
    { .name = "state-dir",
      TEXT(invocation.state_folder),
      .commands = "restore",
      .only_once = true },
    { .name = "rtu", FLAG(invocation.rtu), .commands = "decode" },
    { .name = "addressing",
      TEXT(invocation.import.addressing),
      .commands = "import",
      .only_once = true },
    { .name = "table", TEXT(invocation.import.table), .commands = "import", .only_once = true },
    { .name = "unit-id", TEXT(invocation.import.unit_id), .commands = "import", .only_once = true },
    { .name = "order", TEXT(invocation.import.order), .commands = "import", .only_once = true },
    { .name = "columns", TEXT(invocation.import.columns), .commands = "import", .only_once = true },
    { .name = "decimal", TEXT(invocation.import.decimal), .commands = "import", .only_once = true },
    { .name = "count", TEXT(invocation.import.count), .commands = "import", .only_once = true },
    { .name = "scale-divides", FLAG(invocation.import.scale_divides), .commands = "import" },
    { .name = "skip-bad-rows", FLAG(invocation.import.skip_bad_rows), .commands = "import" },
    { .name = "tables-only", FLAG(invocation.import.tables_only), .commands = "import" },
};

/* getopt_long() gives this plus the index of a known option. */
enum {
    FIRST_OPTION = 256
};

struct command {
    const char *name;
    int (*run)(const struct invocation *invocation);
    const char *needs; /* what it must be given at least one of */
    bool takes_arguments;
    bool takes_dashes; /* an argument such as -5 is no option */
    bool needs_no_daemon;
    bool has_no_json;
};

static const struct command commands[] = {
    { .name = "get", .run = command_get, .needs = "a point" },
    { .name = "set", .run = command_set, .needs = "a point", .takes_dashes = true },
    { .name = "reset", .run = command_reset, .needs = "a point" },
    { .name = "reload", .run = command_reload },
    { .name = "backup", .run = command_backup, .needs = "a file", .has_no_json = true },
    { .name = "restore",
      .run = command_restore,
      .needs = "a file",
      .needs_no_daemon = true,
      .has_no_json = true },
    { .name = "watch", .run = command_watch, .takes_arguments = true },
    { .name = "monitor", .run = command_monitor, .needs = "a point", .has_no_json = true },
    { .name = "list", .run = command_list },
    { .name = "export", .run = command_export, .has_no_json = true },
    { .name = "status", .run = command_status },
    { .name = "clients", .run = command_clients },
    { .name = "trace", .run = command_trace },
    { .name = "decode",
      .run = command_decode,
      .takes_arguments = true,
      .takes_dashes = true,
      .needs_no_daemon = true },
    { .name = "import",
      .run = command_import,
      .needs = "a file",
      .needs_no_daemon = true,
      .has_no_json = true },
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
    "  monitor [--timeout SECONDS] POINT\n"
    "                        print a value as it changes and every second, or\n"
    "                        \"unknown\"; for a script that drives an output\n"
    "  list [--device NAME] [--names]\n"
    "                        print the map with its live values\n"
    "  reset POINT...        give retained points their configured values again\n"
    "  reload                read the config again, keeping connections and values\n"
    "  backup FILE           save the retained values, while the daemon runs\n"
    "  restore [--state-dir DIR] FILE\n"
    "                        put them back, while it is stopped\n"
    "  status                print what the daemon serves, and its counts\n"
    "  clients               print each connection, with its last refusal\n"
    "  trace [--client ADDRESS] [--device NAME] [--exceptions] [--polls]\n"
    "                        print requests and replies as they pass; with\n"
    "                        --polls, also modbusd's own to upstream devices\n"
    "  decode [--rtu] [HEX...]\n"
    "                        explain TCP and RTU frames; needs no daemon\n"
    "  export                print the map with its live values as CSV\n"
    "  import FILE...        print a config made from CSV register lists, or from\n"
    "                        SunSpec's JSON models; needs no daemon\n"
    "      --addressing wire|one-based|modicon   --table holding|input|coil|discrete\n"
    "      --columns name=2,address=5,...        --order ABCD|CDAB|BADC|DCBA\n"
    "      --unit-id ID   --decimal point|comma  --count [GROUP=]N,...\n"
    "      --scale-divides   --skip-bad-rows     --tables-only\n"
    "\n"
    "POINT is DEVICE.NAME, NAME if only one device has it, NAME[3] in an array, or a\n"
    "raw cell by wire address: DEVICE:holding:100 (or input, coil, discrete).\n"
    "--control is another name for --socket.\n"
    "--help and --version print those. See modbusctl(1) and modbusctl-import(1).\n";

static bool apply(struct command_line *line, const struct known_option *option)
{
    void *member = (char *)line + option->offset;

    if (option->has_arg == no_argument) {
        *(bool *)member = true;
        return true;
    }
    if (option->only_once && *(const char **)member) {
        cli_error("found --%s twice, expected it once; a list goes with commas", option->name);
        return false;
    }
    *(const char **)member = optarg;
    return true;
}

static void explain_unknown(const char *argument)
{
    struct phrase name = phrase_format("%.*s", (int)strcspn(argument, "="), argument);

    for (size_t i = 0; i < ARRAY_SIZE(known_options); i++) {
        if (known_options[i].commands &&
            strcmp(name.text + strspn(name.text, "-"), known_options[i].name) == 0) {
            cli_error("%s goes after a command that takes it: %s", name.text,
                      known_options[i].commands);
            return;
        }
    }
    cli_error("found %s, expected a known option", argument);
}

/* Leaves `optind` at the first argument. */
static bool read_options(struct command_line *line, int argc, char **argv)
{
    bool anywhere = line->command && !line->command->takes_dashes;
    struct option options[ARRAY_SIZE(known_options) + 1] = { 0 };

    for (size_t i = 0, count = 0; i < ARRAY_SIZE(known_options); i++) {
        const struct known_option *known = &known_options[i];
        if (!known->commands || (line->command && strstr(known->commands, line->command->name)))
            options[count++] = (struct option){ .name = known->name,
                                                .has_arg = known->has_arg,
                                                .val = FIRST_OPTION + (int)i };
    }

    optind = 0;
    for (int code; (code = getopt_long(argc, argv, anywhere ? ":h" : "+:h", options, NULL)) >= 0;) {
        line->help |= code == 'h';
        if (code == ':')
            cli_error("%s needs a value", argv[optind - 1]);
        else if (code == '?' && optopt >= FIRST_OPTION)
            cli_error("--%s takes no value", known_options[optopt - FIRST_OPTION].name);
        else if (code == '?' && optopt)
            cli_error("found -%c, expected a known option", optopt);
        else if (code == '?')
            explain_unknown(argv[optind - 1]);
        else if (code == 'h' || apply(line, &known_options[code - FIRST_OPTION]))
            continue;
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
        cli_error("found \"%s\", expected a command; did you mean %s?", name, names[nearest]);
    else if (name)
        cli_error("found \"%s\", expected a command", name);
    else
        cli_error("expected a command");
    return NULL;
}

static bool read_command_line(struct command_line *line, int argc, char **argv)
{
    if (!read_options(line, argc, argv))
        return false;
    if (line->help || line->version)
        return true;

    argc -= optind;
    argv += optind;
    line->command = find_command(argv[0]);
    if (!line->command || !read_options(line, argc, argv))
        return false;

    line->invocation.arguments = argv + optind;
    line->invocation.n_arguments = (size_t)(argc - optind);
    if (line->help || line->version)
        return true;

    if (!line->command->needs && !line->command->takes_arguments && optind < argc)
        cli_error("%s takes no arguments", line->command->name);
    else if (line->command->needs && optind == argc)
        cli_error("%s needs %s", line->command->name, line->command->needs);
    else if (line->invocation.json && line->command->has_no_json)
        cli_error("%s prints no JSON", line->command->name);
    else if (line->invocation.json && line->invocation.names_only)
        cli_error("give either --json or --names");
    else
        return true;
    return false;
}

static int run(struct command_line *line)
{
    struct phrase default_path = control_path_for_client();
    CLEANUP(api_client_freep) struct api_client *api = NULL;

    if (line->help || line->version) {
        fputs(line->help ? help : "modbusctl " MODBUSD_VERSION "\n", stdout);
        return EXIT_SUCCESS;
    }
    if (!line->command->needs_no_daemon) {
        line->invocation.api = api =
            api_client_new(line->socket ? line->socket : default_path.text);
        if (!api)
            return EXIT_FAILURE;
    }
    return line->command->run(&line->invocation);
}

int main(int argc, char **argv)
{
    struct command_line line = { 0 };

    descriptors_fill_standard();
    cli_set_error_prefix("modbusctl: ");
    if (!read_command_line(&line, argc, argv)) {
        fputs("Try 'modbusctl --help'.\n", stderr);
        return EXIT_USAGE;
    }

    int status = run(&line);
    if (status == EXIT_SUCCESS && (fflush(stdout) != 0 || ferror(stdout))) {
        cli_error("cannot write the output: %s", strerror(errno));
        return EXIT_FAILURE;
    }
    return status;
}
