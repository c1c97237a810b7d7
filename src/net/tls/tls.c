#include "net/tls/tls.h"

#include <errno.h>
#include <openssl/err.h>

#include "net/tls/certificate.h"

struct check_result {
    unsigned context_id; /* 0 for none */
    long error;
};

struct tls_check {
    struct tls *client; /* NULL once it has been freed */
    struct tls_context *context;
    X509 *certificate;
    STACK_OF(X509) * chain;
    struct check_result result;
};

struct tls {
    SSL *ssl;
    struct tls_context *context; /* a counted reference */
    struct worker *worker;
    struct tls_check *check;
    struct check_result results[2]; /* the latest first */
    bool failed;                    /* no more may be sent, and its session is not to be resumed */
    char role[ROLE_SIZE_MAX + 1];
};

struct tls *tls_new(struct tls_context *context, int fd, struct worker *worker)
{
    CLEANUP(tls_freep) struct tls *tls = calloc(1, sizeof(*tls));

    if (!tls)
        return NULL;
    tls->context = tls_context_ref(context);
    tls->worker = worker;
    tls->ssl = SSL_new(tls_context_ssl(context));
    return tls->ssl && SSL_set_fd(tls->ssl, fd) ? TAKE(tls) : NULL;
}

void tls_finish(struct tls *tls)
{
    if (tls->ssl && !tls->failed && SSL_is_init_finished(tls->ssl) &&
        !(SSL_get_shutdown(tls->ssl) & SSL_SENT_SHUTDOWN))
        SSL_shutdown(tls->ssl);
    ERR_clear_error();
}

void tls_free(struct tls *tls)
{
    if (tls->check)
        tls->check->client = NULL;
    tls_finish(tls);
    SSL_free(tls->ssl);
    tls_context_unref_on_worker(tls->context, tls->worker);
    free(tls);
}

static struct phrase refuse_certificate(long error)
{
    return phrase_format("the client's certificate is refused: %s", certificate_explain(error));
}

/* Above the alerts lie OpenSSL's own errors, such as a lack of memory. */
static bool is_alert(unsigned long error)
{
    int alert = ERR_GET_REASON(error) - SSL_AD_REASON_OFFSET;

    return alert > 0 && alert <= UINT8_MAX;
}

static struct phrase explain_failure(const struct tls *tls)
{
    unsigned long error = ERR_peek_error();
    const char *reason = ERR_reason_error_string(error);

    if (SSL_get_verify_result(tls->ssl) != X509_V_OK)
        return refuse_certificate(SSL_get_verify_result(tls->ssl));

    switch (ERR_GET_REASON(error)) {
    case SSL_R_PEER_DID_NOT_RETURN_A_CERTIFICATE:
        return phrase_format("the client sent no certificate");
    case SSL_R_UNSUPPORTED_PROTOCOL:
        return phrase_format("the client's TLS is older than 1.2");
    case SSL_R_WRONG_VERSION_NUMBER:
    case SSL_R_HTTP_REQUEST:
        return phrase_format("the client does not speak TLS; is it set to plain Modbus TCP?");
    default:
        break;
    }
    if (is_alert(error) && reason)
        return phrase_format("the client refused us: %s", reason);
    return phrase_format("%s", error && reason ? reason : "the client hung up");
}

enum tls_step tls_handshake(struct tls *tls, struct phrase *error)
{
    ERR_clear_error();

    int code = SSL_get_error(tls->ssl, SSL_accept(tls->ssl));
    if (code == SSL_ERROR_WANT_READ || code == SSL_ERROR_WANT_WRITE)
        return code == SSL_ERROR_WANT_READ ? TLS_NEEDS_INPUT : TLS_NEEDS_ROOM;

    /* A resumed session has its first handshake's certificate, and so keeps its role. */
    X509 *certificate = code == SSL_ERROR_NONE ? SSL_get0_peer_certificate(tls->ssl) : NULL;
    if (!certificate || !certificate_read_role(certificate, tls->role)) {
        tls->failed = true;
        *error = explain_failure(tls);
        return TLS_FAILED;
    }

    /* A resumed session's certificate may have expired since its first handshake. */
    long result = SSL_session_reused(tls->ssl)
                      ? certificate_check(certificate, SSL_get_peer_cert_chain(tls->ssl),
                                          tls_context_ssl(tls->context))
                      : X509_V_OK;
    tls->results[0] =
        (struct check_result){ .context_id = tls_context_id(tls->context), .error = result };
    return tls_has_passed(tls, tls->context, error) ? TLS_DONE : TLS_FAILED;
}

struct tls_check *tls_check_new(struct tls *tls, struct tls_context *context)
{
    STACK_OF(X509) *chain = SSL_get_peer_cert_chain(tls->ssl);
    struct tls_check *check = malloc(sizeof(*check));

    if (!check)
        return NULL;
    *check = (struct tls_check){
        .client = tls,
        .context = tls_context_ref(context),
        .certificate = SSL_get1_peer_certificate(tls->ssl),
        .chain = chain ? X509_chain_up_ref(chain) : NULL,
    };
    tls->check = check;
    if (chain && !check->chain)
        tls_check_freep(&check);
    return check;
}

void tls_check_run(struct tls_check *check)
{
    check->result = (struct check_result){
        .context_id = tls_context_id(check->context),
        .error =
            certificate_check(check->certificate, check->chain, tls_context_ssl(check->context)),
    };
    tls_context_unrefp(&check->context); /* here, in case it is the last reference */
}

void tls_check_free(struct tls_check *check)
{
    struct tls *client = check->client;

    if (client)
        client->check = NULL;
    if (client && check->result.context_id != 0) {
        client->results[1] = client->results[0];
        client->results[0] = check->result;
    }
    tls_context_unrefp(&check->context);
    X509_free(check->certificate);
    sk_X509_pop_free(check->chain, X509_free);
    free(check);
}

static const struct check_result *find_result(const struct tls *tls,
                                              const struct tls_context *context)
{
    for (size_t i = 0; i < ARRAY_SIZE(tls->results); i++) {
        if (tls->results[i].context_id == tls_context_id(context))
            return &tls->results[i];
    }
    return NULL;
}

bool tls_is_checked(const struct tls *tls, const struct tls_context *context)
{
    return find_result(tls, context) != NULL;
}

bool tls_has_passed(const struct tls *tls, const struct tls_context *context, struct phrase *error)
{
    const struct check_result *result = find_result(tls, context);

    if (result && result->error == X509_V_OK)
        return true;
    *error = refuse_certificate(result ? result->error : X509_V_ERR_UNSPECIFIED);
    return false;
}

const char *tls_role(const struct tls *tls)
{
    return tls->role[0] != '\0' ? tls->role : NULL;
}

/* Turns a failed read or write into what recv() and send() would have returned. */
static ssize_t fail(struct tls *tls)
{
    int code = SSL_get_error(tls->ssl, 0);

    if (code == SSL_ERROR_ZERO_RETURN)
        return 0;
    tls->failed = code != SSL_ERROR_WANT_READ && code != SSL_ERROR_WANT_WRITE;
    if (!tls->failed)
        errno = EAGAIN;
    else if (code != SSL_ERROR_SYSCALL || errno == 0 || errno == EAGAIN)
        errno = EPROTO;
    return -1;
}

ssize_t tls_recv(struct tls *tls, void *bytes, size_t size)
{
    size_t received = 0;

    ERR_clear_error();
    return SSL_read_ex(tls->ssl, bytes, size, &received) ? (ssize_t)received : fail(tls);
}

ssize_t tls_send(struct tls *tls, const void *bytes, size_t size)
{
    size_t sent = 0;

    ERR_clear_error();
    if (SSL_write_ex(tls->ssl, bytes, size, &sent))
        return (ssize_t)sent;
    if (fail(tls) == 0)
        errno = EPIPE;
    return -1;
}

bool tls_has_input(const struct tls *tls)
{
    return SSL_pending(tls->ssl) > 0;
}
