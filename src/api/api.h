/* The HTTP and JSON API, as described in docs/api.md. */
#pragma once

#include "api/http/server.h"
#include "api/settings.h"
#include "net/server.h"
#include "sources/mqtt/settings.h"
#include "util/histogram.h"
#include "util/notes.h"

struct api;
struct store;

/* How the API asks for a reload, whose steps it is then told. */
struct api_reloader {
    void (*request)(void *context);
    void *context;
};

struct reload_report {
    struct notes errors; /* if there are any, nothing has changed */
    struct notes warnings;
    struct notes changed;
    const struct notes *added;
    const struct notes *removed;
    const struct notes *reset;
};

enum {
    CONTROL_CONNECTIONS_MAX = 128,
    HTTP_TCP_CONNECTIONS_MAX = 64,
};

/* What it tells of. All of it must outlive the API. */
struct api_dependencies {
    struct server *server;
    const char *config_path;
    const struct broker_status *broker;
    const struct histogram *commits;
    struct store *store;
};

struct api *api_new(struct api_dependencies dependencies, struct api_reloader reloader);
void api_free(struct api *api);
DEFINE_CLEANUP(struct api, api_free)

/* Takes over the control socket's listening descriptor, even when it fails. */
bool api_open_control(struct api *api, int fd);

/* The `http` listener is bound, which may fail, and then either dropped or used. NULL is none. */
bool api_prepare_tcp_listener(struct api *api, const struct http_settings *http_settings,
                              struct phrase *error);
void api_drop_prepared_tcp_listener(struct api *api);
void api_use_tcp_listener(struct api *api, const struct http_settings *http_settings);

/* The file is about to be read: requests made so far get this reload's report. */
void api_reload_began(struct api *api);

/* Follows the server to its new map. */
void api_change_map(struct api *api);

void api_reload_ended(struct api *api, const struct reload_report *report);
