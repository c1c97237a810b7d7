/* One place to listen, as the config gives it and the server takes it. */
#pragma once

#include "util/endpoint.h"

enum tls_file {
    TLS_CERTIFICATE,
    TLS_PRIVATE_KEY,
    TLS_CLIENT_CA,
    TLS_CRL, /* the only optional one */
    TLS_FILE_COUNT,
};

struct tls_context;

struct listening {
    struct endpoint endpoint;
    bool is_tls;
    char *files[TLS_FILE_COUNT];
    char *place;             /* "FILE:LINE" */
    struct tls_context *tls; /* made from the files, after the config has been read */
};
