/* The inside of a TLS context, for the files that use OpenSSL. */
#pragma once

#include <openssl/ssl.h>
#include <stdatomic.h>

#include "net/tls/tls.h"

struct tls_context {
    SSL_CTX *ssl;
    unsigned id; /* never 0, and never used again */
    atomic_uint n_shares;
    struct job freeing;
};

/*
 * As tls_context_free(), for the event loop. Freeing a long CRL or thousands of sessions takes too
 * long there, so the last share leaves that to the worker.
 */
void tls_context_release(struct tls_context *context, struct worker *worker);
