/* The state of the API, which its modules share. Code outside src/api uses api.h. */
#pragma once

#include "api/http/server.h"
#include "api/reload_hooks.h"
#include "api/settings.h"
#include "net/server.h"
#include "sources/mqtt/status.h"
#include "util/histogram.h"

LIST_HEAD(event_streams, event_stream);

struct api {
    /* The listeners. Each may be NULL. */
    struct http_server *control;
    struct http_server *tcp_listener;
    struct http_server *next_tcp_listener; /* bound for a config that is not yet in force */
    struct http_settings http_settings;
    struct worker *parser; /* of large bodies; NULL until one comes */

    /* What the routes report on. */
    struct server *server;
    struct map *map;
    const char *config_path;
    const struct broker_status *broker;
    const struct upstreams *upstreams;
    const struct histogram *commits;
    struct store *store;
    usec_t started;

    /* Of routes/events.c. */
    struct map_observer observer;
    uint64_t n_writes; /* the last event's sequence number */
    struct event_streams watchers;

    /* Of routes/trace.c. */
    struct tracer tracer;
    struct event_streams tracers;

    /* Of routes/reload.c. */
    struct api_reloader reloader;
    LIST_HEAD(, pending_reload) pending_reloads;
    uint64_t n_reloads;
    uint64_t n_failed_reloads;

    /* Of routes/backup.c. */
    struct download *awaited_download;
};
