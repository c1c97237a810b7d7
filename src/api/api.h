/* The HTTP and JSON API, as described in docs/api.md. */
#pragma once

#include "api/http.h"
#include "net/server.h"

struct api;

/* Takes over a listening descriptor, even when it fails. The server and path must outlive it. */
struct api *api_new(int fd, struct server *server, const char *config_path);
void api_free(struct api *api);
DEFINE_CLEANUP(struct api, api_free)
