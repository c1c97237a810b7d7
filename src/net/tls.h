/* Modbus/TCP Security: TLS with a client certificate, which may carry a role. */
#pragma once

#include <sys/types.h>

#include "util/listening.h"
#include "util/worker.h"

/* Returns NULL with the cause in `error`. Each file may get a warning. Any thread. */
struct tls_context *tls_context_new(char *const files[TLS_FILE_COUNT], struct phrase *error,
                                    struct phrase warnings[TLS_FILE_COUNT]);

/* Counted: each share is freed once. */
struct tls_context *tls_context_share(struct tls_context *context);
void tls_context_free(struct tls_context *context);
DEFINE_CLEANUP(struct tls_context, tls_context_free)

/* One client's. */
struct tls;

/* The descriptor stays its caller's. It and the worker must outlive the result. */
struct tls *tls_new(struct tls_context *context, int fd, struct worker *worker);
void tls_free(struct tls *tls);
DEFINE_CLEANUP(struct tls, tls_free)

enum tls_step {
    TLS_DONE,
    TLS_NEEDS_INPUT,
    TLS_NEEDS_ROOM,
    TLS_FAILED,
};

/* Goes as far as it can without waiting. This is the costly part, and may run on any thread. */
enum tls_step tls_handshake(struct tls *tls, struct phrase *error);

/*
 * Whether the client's certificate passes under `context`, which may be newer than its own. With
 * NULL, whether it still passes under its own.
 */
bool tls_verify(struct tls *tls, struct tls_context *context, struct phrase *error);

/* NULL if the certificate has none. */
const char *tls_role(const struct tls *tls);

/* As recv() and send(). After a short send, the rest must be the next thing that is sent. */
ssize_t tls_recv(struct tls *tls, void *bytes, size_t size);
ssize_t tls_send(struct tls *tls, const void *bytes, size_t size);

/* Whether tls_recv() has more that the socket no longer shows. */
bool tls_has_input(const struct tls *tls);

/* Tells the client that nothing more will come. */
void tls_finish(struct tls *tls);
