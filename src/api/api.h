/*
 * The HTTP and JSON API, as described in docs/api.md. A request goes from http/server through
 * security (over TCP only) and router to a handler in routes/.
 */
#pragma once

#include "api/reload_hooks.h"
#include "api/tcp_listener.h"
#include "net/server.h"
#include "sources/mqtt/status.h"
#include "util/histogram.h"

struct api;
struct store;
struct upstreams;

enum {
    CONTROL_CONNECTIONS_MAX = 128,
};

/* What the API reports on. All of it must outlive the API. */
struct api_dependencies {
    struct server *server;
    const char *config_path;
    const struct broker_status *broker;
    const struct upstreams *upstreams;
    const struct histogram *commits;
    struct store *store;
};

struct api *api_new(struct api_dependencies dependencies, struct api_reloader reloader);
void api_free(struct api *api);
DEFINE_CLEANUP(struct api, api_free)

/* Takes over the control socket's listening descriptor, even when it fails. */
bool api_take_control_socket(struct api *api, int fd);

/* The config is about to be read: requests made so far get this reload's report. */
void api_reload_began(struct api *api);

/* Follows the server to its new map. */
void api_change_map(struct api *api);

void api_reload_ended(struct api *api, const struct reload_report *report);
