/* The TCP listener that the config's `http` asks for, from one config to the next. */
#pragma once

#include "api/settings.h"
#include "util/text.h"

enum {
    HTTP_TCP_CONNECTIONS_MAX = 64,
};

struct api;
struct evhttp_request;

/*
 * A listener is first prepared, which binds it and may fail, and then either dropped or used. NULL
 * settings mean that there is to be none.
 */
bool api_prepare_tcp_listener(struct api *api, const struct http_settings *http_settings,
                              struct phrase *error);
void api_drop_prepared_tcp_listener(struct api *api);
void api_use_tcp_listener(struct api *api, const struct http_settings *http_settings);

/* Checks and answers a request that came by this listener. The context is the API. */
void api_on_tcp_request(void *context, struct evhttp_request *evhttp);
