/* The parts of the daemon, which share one event loop, and the config that they follow. */
#pragma once

#include "api/api.h"
#include "config/config.h"
#include "daemon/change_log.h"
#include "daemon/options.h"
#include "sources/generators/generators.h"
#include "sources/mqtt/mqtt.h"
#include "state/store.h"
#include "upstream/upstreams.h"

struct daemon {
    const struct options *options;
    struct phrase state_folder;
    struct config *config;      /* NULL until the first one is applied */
    struct phrase reload_error; /* why the last reload failed, for systemctl status */
    bool is_open_to_all;        /* no access rules guard a listener that others can reach */

    struct event_base *base;
    struct log_limiter *log_limiter;
    struct change_log *change_log;
    struct store *store;
    struct generators *generators;
    struct mqtt *mqtt;
    struct broker_status broker_status;
    struct server *server;
    struct upstreams *upstreams;
    struct api *api;
};

/*
 * Makes all parts but the API, once `options` and `state_folder` are filled in. Returns false for
 * lack of memory or descriptors.
 */
bool daemon_init(struct daemon *daemon);

/* The server must have its map by now. Returns false after logging a failure. */
bool daemon_create_api(struct daemon *daemon, struct api_reloader reloader);

/* Frees the parts that were made, but not the config. The store must have been stopped. */
void daemon_clear(struct daemon *daemon);

/* "1 device, 5 points, on *:502" */
struct phrase daemon_describe(const struct daemon *daemon);

/* Sends systemd `state`, with the status line. */
void daemon_notify(const struct daemon *daemon, const char *state);
