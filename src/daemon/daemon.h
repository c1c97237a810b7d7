/* The running daemon: one event loop, from the first bind to a clean stop. */
#pragma once

#include "api/api.h"
#include "api/control_socket.h"
#include "config/config.h"
#include "daemon/change_log.h"
#include "daemon/options.h"
#include "sources/generators/generators.h"
#include "sources/mqtt/mqtt.h"
#include "state/store.h"

struct reloader;

struct daemon {
    const struct options *options;
    struct phrase state_folder;
    struct config *config;
    struct phrase reload_error; /* why the last reload failed, for systemctl status */
    bool is_open_to_all;

    struct event_base *base;
    struct log_limiter *log_limiter;
    struct change_log *change_log;
    struct store *store;
    struct generators *generators;
    struct mqtt *mqtt;
    struct broker_status broker_status;
    struct server *server;
    struct control_socket control;
    struct api *api;
    struct reloader *reloader;
    struct event *signals[3];
    struct event *watchdog;
};

/*
 * Takes over the config, and serves until SIGTERM or SIGINT. Returns false after logging a failure.
 */
bool daemon_run(struct config *config, const struct options *options);

/* Holds SIGHUP back until the loop can reload: the file may have changed since it was read. */
void daemon_hold_sighup(bool held);

/* Sends systemd `state`, with the status line. */
void daemon_notify(const struct daemon *daemon, const char *state);
