/* A TLS listener's certificates, key and settings, which its clients share. */
#pragma once

#include "net/settings.h"
#include "util/worker.h"

struct ssl_ctx_st; /* OpenSSL's SSL_CTX, whose header a build without TLS lacks */
struct tls_context;

/* Returns NULL with the cause in `error`. Each file may get a warning. Any thread may call it. */
struct tls_context *tls_context_new(char *const files[TLS_FILE_COUNT], struct phrase *error,
                                    struct phrase warnings[TLS_FILE_COUNT]);

/* References are counted, and dropping the last one frees the context. */
struct tls_context *tls_context_ref(struct tls_context *context);
void tls_context_unref(struct tls_context *context);
DEFINE_CLEANUP(struct tls_context, tls_context_unref)

/*
 * As tls_context_unref(), for the event loop. Freeing a long CRL or thousands of sessions takes too
 * long there, so it is left to the worker.
 */
void tls_context_unref_on_worker(struct tls_context *context, struct worker *worker);

struct ssl_ctx_st *tls_context_ssl(const struct tls_context *context);

/* Never 0, and never used again for another context. */
unsigned tls_context_id(const struct tls_context *context);
