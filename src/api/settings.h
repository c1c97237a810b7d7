/* The `http` listener, as the config gives it and the API takes it. */
#pragma once

#include "util/endpoint.h"

enum {
    TOKEN_SIZE_MIN = 16,
    TOKEN_SIZE_MAX = 255,
    HTTP_HOSTS_MAX = 16,
    HOST_NAME_SIZE_MAX = 253,
};

/* Plain data, with its unused bytes zero. */
struct http_settings {
    struct endpoint endpoint;
    char token[TOKEN_SIZE_MAX + 1]; /* empty: anyone may read, and nobody write */
    char hosts[HTTP_HOSTS_MAX][HOST_NAME_SIZE_MAX + 1];
    size_t n_hosts;
};
