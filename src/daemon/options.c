#include "daemon/options.h"

#include <getopt.h>
#include <stdio.h>

#include "version.h"

enum {
    OPTION_CHECK = 256,
    OPTION_LISTEN,
    OPTION_CONTROL,
    OPTION_STATE_DIR,
    OPTION_LOG_LEVEL,
    OPTION_VERSION,
};

static const struct option long_options[] = {
    { .name = "config", .has_arg = required_argument, .val = 'c' },
    { .name = "check", .has_arg = no_argument, .val = OPTION_CHECK },
    { .name = "listen", .has_arg = required_argument, .val = OPTION_LISTEN },
    { .name = "control", .has_arg = required_argument, .val = OPTION_CONTROL },
    { .name = "socket",
      .has_arg = required_argument,
      .val = OPTION_CONTROL }, /* modbusctl's name for it */
    { .name = "state-dir", .has_arg = required_argument, .val = OPTION_STATE_DIR },
    { .name = "s",
      .has_arg = required_argument,
      .val = OPTION_STATE_DIR }, /* not to be taken for --socket */
    { .name = "log-level", .has_arg = required_argument, .val = OPTION_LOG_LEVEL },
    { .name = "help", .has_arg = no_argument, .val = 'h' },
    { .name = "version", .has_arg = no_argument, .val = OPTION_VERSION },
    { 0 },
};

void options_print_help(void)
{
    fputs("Usage: modbusd [OPTION]...\n"
          "Serve the register maps of a config file to Modbus clients.\n"
          "\n"
          "  -c, --config FILE          the config file (default " MODBUSD_CONFIG_PATH ")\n"
          "      --check                validate it, print the map, and exit\n"
          "      --listen ADDRESS:PORT  listen here instead of where the file says; may be\n"
          "                             repeated: 127.0.0.1:5020, [::1]:5020, '*:502'\n"
          "      --control SOCKET       where modbusctl and the API reach the daemon\n"
          "      --socket SOCKET        the same\n"
          "      --state-dir DIR        where retained values are kept\n"
          "      --log-level LEVEL      error, warning, info (default) or debug\n"
          "  -h, --help                 print this and exit\n"
          "      --version              print the version and exit\n"
          "\n"
          "Exit status: 0 success, 1 failure at run time, 2 bad usage, 78 bad config.\n"
          "See modbusd(8), modbusd.conf(5) and modbusctl(1).\n",
          stdout);
}

static bool report_usage_error(const char *found, const char *expected)
{
    log_error("modbusd: found \"%s\", expected %s", found, expected);
    log_error("Try 'modbusd --help'.");
    return false;
}

static bool add_listener(struct options *options, const char *text)
{
    struct endpoint endpoint;

    if (!endpoint_parse(&endpoint, text))
        return report_usage_error(text,
                                  "ADDRESS:PORT after --listen, such as 127.0.0.1:5020, [::1]:5020 "
                                  "or *:502");
    if (options->n_listen == ARRAY_SIZE(options->listen))
        return report_usage_error(text,
                                  phrase_format("at most %d listeners", CONFIG_LISTENERS_MAX).text);

    for (size_t i = 0; i < options->n_listen && endpoint_port(&endpoint) != 0; i++) {
        if (endpoint_overlaps(&endpoint, &options->listen[i]))
            return report_usage_error(text, phrase_format("no overlap with --listen %s",
                                                          endpoint_format(&options->listen[i]).text)
                                                .text);
    }
    options->listen[options->n_listen++] = endpoint;
    return true;
}

static bool apply_option(struct options *options, int option, const char *word)
{
    switch (option) {
    case 'c':
        options->config_path = optarg;
        return true;
    case OPTION_CHECK:
        options->action = options->action == ACTION_SERVE ? ACTION_CHECK : options->action;
        return true;
    case OPTION_LISTEN:
        return add_listener(options, optarg);
    case OPTION_CONTROL:
        options->control_path = optarg;
        return true;
    case OPTION_STATE_DIR:
        options->state_folder = optarg;
        return optarg[0] != '\0' || report_usage_error(optarg, "a folder after --state-dir");
    case OPTION_LOG_LEVEL:
        return log_level_parse(optarg, &options->log_level) ||
               report_usage_error(optarg, "error, warning, info or debug after --log-level");
    case 'h':
        options->action = ACTION_HELP;
        return true;
    case OPTION_VERSION:
        options->action = ACTION_VERSION;
        return true;
    case ':':
        return report_usage_error(word, "a value after it");
    default:
        return report_usage_error(word, "a known option");
    }
}

bool options_parse(struct options *options, int argc, char **argv)
{
    *options = (struct options){
        .config_path = MODBUSD_CONFIG_PATH,
        .log_level = LOG_LEVEL_INFO,
    };

    for (;;) {
        const char *word = argv[optind];
        int option = getopt_long(argc, argv, "+:c:h", long_options, NULL);
        if (option < 0)
            break;
        if (!apply_option(options, option, word))
            return false;
    }
    return optind >= argc ||
           report_usage_error(argv[optind], "an option; a config file goes after --config");
}
