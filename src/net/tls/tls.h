/* One client's TLS for Modbus/TCP Security, with its certificate, which may carry a role. */
#pragma once

#include <sys/types.h>

#include "net/tls/context.h"
#include "util/worker.h"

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
 * A check of a client's certificate under a context that is newer than its handshake. That is as
 * costly as a handshake, so it runs on any thread, while the client is served or even freed. A
 * client has one check at a time, and remembers the results for two contexts.
 */
struct tls_check;

struct tls_check *tls_check_new(struct tls *tls, struct tls_context *context);
void tls_check_run(struct tls_check *check);

/* Gives the client its result, if the check has run. */
void tls_check_free(struct tls_check *check);
DEFINE_CLEANUP(struct tls_check, tls_check_free)

bool tls_is_checked(const struct tls *tls, const struct tls_context *context);

/* A certificate that has not been checked under `context` doesn't pass. */
bool tls_has_passed(const struct tls *tls, const struct tls_context *context, struct phrase *error);

/* NULL if the certificate has none. */
const char *tls_role(const struct tls *tls);

/* As recv() and send(). After a short send, the rest must be the next thing that is sent. */
ssize_t tls_recv(struct tls *tls, void *bytes, size_t size);
ssize_t tls_send(struct tls *tls, const void *bytes, size_t size);

/* Whether tls_recv() has more that the socket no longer shows. */
bool tls_has_input(const struct tls *tls);

/* Tells the client that nothing more will come. */
void tls_finish(struct tls *tls);
