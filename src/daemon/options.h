/* The command line of modbusd. */
#pragma once

#include "config/bounds.h"
#include "util/endpoint.h"
#include "util/log.h"

struct options {
    enum {
        ACTION_SERVE,
        ACTION_CHECK,
        ACTION_HELP,
        ACTION_VERSION,
    } action;
    const char *config_path;
    const char *control_path; /* these two are NULL for the default */
    const char *state_folder;
    enum log_level log_level;
    struct endpoint listen[CONFIG_LISTENERS_MAX];
    size_t n_listen;
};

/* Returns false after logging what is wrong. */
bool options_parse(struct options *options, int argc, char **argv);
void options_print_help(void);
