/*
 * The commands of modbusctl, which main.c lists in a table. Each returns an exit status, having
 * reported why if that isn't 0.
 */
#pragma once

#include "ctl/api_client.h"
#include "import/arguments.h"

enum {
    EXIT_USAGE = 2
};

struct invocation {
    struct api_client *api; /* NULL for a command that needs no daemon */
    char **arguments;
    size_t n_arguments;

    bool json;
    bool current;
    bool names_only;
    bool exceptions_only;
    bool polls;
    bool rtu;
    const char *device;
    const char *client;
    const char *state_folder;
    const char *timeout;
    struct import_arguments import;
};

int command_get(const struct invocation *invocation);
int command_list(const struct invocation *invocation);
int command_set(const struct invocation *invocation);
int command_reset(const struct invocation *invocation);
int command_reload(const struct invocation *invocation);
int command_backup(const struct invocation *invocation);
int command_restore(const struct invocation *invocation);
int command_watch(const struct invocation *invocation);
int command_monitor(const struct invocation *invocation);
int command_trace(const struct invocation *invocation);
int command_status(const struct invocation *invocation);
int command_clients(const struct invocation *invocation);
int command_decode(const struct invocation *invocation);
int command_import(const struct invocation *invocation);
int command_export(const struct invocation *invocation);
