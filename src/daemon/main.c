/* modbusd: makes a Linux machine a Modbus device. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sysexits.h>

#include "daemon/check.h"
#include "daemon/config_loader.h"
#include "daemon/run.h"
#include "daemon/systemd.h"
#include "util/descriptors.h"
#include "version.h"

enum {
    EXIT_USAGE = 2
};

static const struct journal_names journal_names = {
    .identifier = "modbusd",
    .event_field = "MODBUS_EVENT",
    .client_field = "MODBUS_CLIENT",
};

static void exit_at_once(int number)
{
    _exit(EXIT_SUCCESS);
}

/* Until the event loop takes the signals over, there is nothing to clean up. */
static void handle_signals_early(void)
{
    signal(SIGTERM, exit_at_once);
    signal(SIGINT, exit_at_once);
    run_hold_sighup(true);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

static int run(const struct options *options)
{
    CLEANUP(problems_clear) struct problems problems = { 0 };
    CLEANUP(config_loader_freep) struct config *config = NULL;

    if (options->action == ACTION_SERVE)
        handle_signals_early();

    config = config_loader_load(options, TEXT_FILE_ANY, &problems);
    config_loader_log_problems(&problems, options->config_path);
    if (!config) {
        systemd_notify("STATUS=The config was refused; the journal says why");
        return problems.out_of_memory ? EXIT_FAILURE : EX_CONFIG;
    }
    if (options->action == ACTION_CHECK) {
        if (check_print(config, options->config_path))
            return EXIT_SUCCESS;
        log_error("cannot plan the polls: out of memory");
        return EXIT_FAILURE;
    }

    return run_daemon(&config, options) ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    struct options options;
    int status = EXIT_SUCCESS;

    descriptors_fill_standard();
    if (!options_parse(&options, argc, argv))
        return EXIT_USAGE;
    log_open(options.log_level);
    log_use_journal(&journal_names);

    if (options.action == ACTION_HELP)
        options_print_help();
    else if (options.action == ACTION_VERSION)
        puts("modbusd " MODBUSD_VERSION);
    else
        status = run(&options);

    if (fflush(stdout) != 0 || ferror(stdout)) {
        log_error("cannot write the output: %s", strerror(errno));
        return EXIT_FAILURE;
    }
    return status;
}
