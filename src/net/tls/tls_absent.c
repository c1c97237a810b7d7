/* For a build without TLS. No context can be made, so only the first function is reached. */
#include "net/tls/tls.h"

struct tls_context *tls_context_new(char *const files[TLS_FILE_COUNT], struct phrase *error,
                                    struct phrase warnings[TLS_FILE_COUNT])
{
    *error = phrase_format(
        "found protocol = \"tls\", expected \"tcp\": this modbusd was built without TLS");
    return NULL;
}

#define UNREACHED(declaration)                                                                     \
    declaration                                                                                    \
    {                                                                                              \
        abort();                                                                                   \
    }

UNREACHED(struct tls_context *tls_context_ref(struct tls_context *context))
UNREACHED(void tls_context_unref(struct tls_context *context))
UNREACHED(struct tls *tls_new(struct tls_context *context, int fd, struct worker *worker))
UNREACHED(void tls_free(struct tls *tls))
UNREACHED(enum tls_step tls_handshake(struct tls *tls, struct phrase *error))
UNREACHED(struct tls_check *tls_check_new(struct tls *tls, struct tls_context *context))
UNREACHED(void tls_check_run(struct tls_check *check))
UNREACHED(void tls_check_free(struct tls_check *check))
UNREACHED(bool tls_is_checked(const struct tls *tls, const struct tls_context *context))
UNREACHED(bool tls_has_passed(const struct tls *tls, const struct tls_context *context,
                              struct phrase *error))
UNREACHED(const char *tls_role(const struct tls *tls))
UNREACHED(ssize_t tls_recv(struct tls *tls, void *bytes, size_t size))
UNREACHED(ssize_t tls_send(struct tls *tls, const void *bytes, size_t size))
UNREACHED(bool tls_has_input(const struct tls *tls))
UNREACHED(void tls_finish(struct tls *tls))
