#include "sources/mqtt_dial.h"

#include <errno.h>
#include <mqtt_protocol.h>
#include <netdb.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/eventfd.h>

#include "util/worker.h"

/*
 * Ends a connect() that the kernel would keep up for two minutes, so that the next address gets its
 * turn.
 */
#define NUDGE SIGURG

enum {
    ADDRESS_SECONDS = 5,
    GREETING_SECONDS = 10,
    ABANDON_NSEC = 100 * 1000 * 1000,
    PACKET_SIZE_MAX =
        4 * 1024 * 1024, /* libmosquitto would take in 256 MiB, and copy it on our loop */
    NO_VERDICT = -1,
};

struct dial {
    dial_handler *handler;
    void *context;
    int bell; /* an eventfd, rung as the thread ends */
    struct event *rung;
    struct event *nudge;
    pthread_t thread;
    atomic_bool cancelled;

    /* The thread's, until it has been joined. */
    struct broker broker;
    struct mosquitto *client;
    int verdict;
    struct phrase tls_error;
    struct phrase error;
};

struct phrase mqtt_explain(int result)
{
    switch (result) {
    case MOSQ_ERR_ERRNO:
        return phrase_format("%s", strerror(errno == EINTR ? ETIMEDOUT : errno));
    case MOSQ_ERR_EAI:
        return phrase_format("its name does not resolve: %s", gai_strerror(errno));
    case MOSQ_ERR_CONN_LOST:
    case MOSQ_ERR_NO_CONN:
        return phrase_format("it closed the connection");
    case MOSQ_ERR_KEEPALIVE:
        return phrase_format("it has stopped answering");
    default:
        return phrase_format("%s", mosquitto_strerror(result));
    }
}

static void on_connack(struct mosquitto *client, void *context, int reason)
{
    ((struct dial *)context)->verdict = reason;
}

/* The cause of a TLS failure is told only to the log, and first. */
static void on_log(struct mosquitto *client, void *context, int level, const char *line)
{
    struct dial *dial = context;

    if (level == MOSQ_LOG_ERR && dial->tls_error.text[0] == '\0')
        dial->tls_error = phrase_format("%s", line);
}

static int set_up(struct dial *dial, int version)
{
    const struct broker *broker = &dial->broker;
    struct mosquitto *client = dial->client = mosquitto_new(broker->client_id, true, dial);

    if (!client)
        return MOSQ_ERR_ERRNO;
    mosquitto_connect_callback_set(client, on_connack);
    mosquitto_log_callback_set(client, on_log);
    mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION, version);
    mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, true);

    int result = mosquitto_will_set(client, phrase_format(STATUS_TOPIC, broker->prefix).text,
                                    strlen(STATUS_OFFLINE), STATUS_OFFLINE, 0, true);
    if (result == MOSQ_ERR_SUCCESS && broker->username[0] != '\0')
        result = mosquitto_username_pw_set(client, broker->username,
                                           broker->password[0] != '\0' ? broker->password : NULL);
    if (result == MOSQ_ERR_SUCCESS && broker->ca[0] != '\0')
        result = mosquitto_tls_set(client, broker->ca, NULL, NULL, NULL, NULL);
    return result;
}

static int await_verdict(struct dial *dial)
{
    usec_t deadline = clock_now() + GREETING_SECONDS * USEC_PER_SECOND;
    int result = MOSQ_ERR_SUCCESS;

    while (result == MOSQ_ERR_SUCCESS && dial->verdict == NO_VERDICT) {
        struct pollfd ready = { mosquitto_socket(dial->client), POLLIN | POLLRDHUP };

        if (clock_now() > deadline || dial->cancelled)
            return MOSQ_ERR_KEEPALIVE;
        ready.events |= mosquitto_want_write(dial->client) ? POLLOUT : 0;
        poll(&ready, 1, 1000);

        result = mosquitto_loop_read(dial->client, 1);
        if (result == MOSQ_ERR_SUCCESS)
            result = mosquitto_loop_write(dial->client, 1);
        if (result == MOSQ_ERR_SUCCESS && dial->verdict == NO_VERDICT &&
            (ready.revents & (POLLRDHUP | POLLHUP | POLLERR)))
            result = MOSQ_ERR_CONN_LOST;
    }
    return result;
}

static void explain_failure(struct dial *dial, int result, int version)
{
    if (dial->verdict > 0)
        dial->error =
            phrase_format("it refused us: %s",
                          (version == MQTT_PROTOCOL_V5 ? mosquitto_reason_string
                                                       : mosquitto_connack_string)(dial->verdict));
    else if (dial->broker.ca[0] != '\0' && dial->tls_error.text[0] != '\0')
        dial->error = phrase_format("TLS failed: %s", dial->tls_error.text);
    else if (result == MOSQ_ERR_KEEPALIVE)
        dial->error =
            phrase_format("it took the connection, but did not answer in %d s", GREETING_SECONDS);
    else if (result == MOSQ_ERR_CONN_LOST)
        dial->error = phrase_format(
            "it hung up at once; is that port %s TLS, and are retained messages allowed?",
            dial->broker.ca[0] != '\0' ? "without" : "for");
    else
        dial->error = mqtt_explain(result);
}

/* Returns whether an older version of the protocol might do better. */
static bool attempt(struct dial *dial, int version)
{
    const struct broker *broker = &dial->broker;
    mosquitto_property *properties = NULL;
    int result = set_up(dial, version);

    dial->verdict = NO_VERDICT;
    if (version == MQTT_PROTOCOL_V5)
        mosquitto_property_add_int32(&properties, MQTT_PROP_MAXIMUM_PACKET_SIZE, PACKET_SIZE_MAX);
    if (result == MOSQ_ERR_SUCCESS)
        result = mosquitto_connect_bind_v5(dial->client, broker->host, broker->port,
                                           broker->keepalive, NULL, properties);

    bool reached = result == MOSQ_ERR_SUCCESS;
    if (reached)
        result = await_verdict(dial);
    if (result != MOSQ_ERR_SUCCESS || dial->verdict != 0) {
        explain_failure(dial, result, version);
        mosquitto_destroy(TAKE(dial->client));
    }
    mosquitto_property_free_all(&properties);
    return !dial->client && reached && result != MOSQ_ERR_KEEPALIVE && result != MOSQ_ERR_TLS &&
           (dial->verdict == NO_VERDICT || dial->verdict == MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION ||
            dial->verdict == MQTT_RC_RETAIN_NOT_SUPPORTED);
}

static void *run(void *context)
{
    struct dial *dial = context;
    sigset_t nudge;

    sigemptyset(&nudge);
    sigaddset(&nudge, NUDGE);
    pthread_sigmask(SIG_UNBLOCK, &nudge, NULL);

    if (attempt(dial, MQTT_PROTOCOL_V5) && !dial->cancelled)
        attempt(dial, MQTT_PROTOCOL_V311);
    eventfd_write(dial->bell, 1);
    return NULL;
}

static void dial_free(struct dial *dial)
{
    mosquitto_destroy(dial->client);
    event_freep(&dial->rung);
    event_freep(&dial->nudge);
    closep(&dial->bell);
    free(dial);
}

DEFINE_CLEANUP(struct dial, dial_free)

static void on_rung(evutil_socket_t fd, short events, void *context)
{
    CLEANUP(dial_freep) struct dial *dial = context;

    pthread_join(dial->thread, NULL);
    if (dial->client) {
        mosquitto_connect_callback_set(dial->client, NULL);
        mosquitto_log_callback_set(dial->client, NULL);
    }
    dial->handler(dial->context, TAKE(dial->client), dial->error.text);
}

static void on_nudge_due(evutil_socket_t fd, short events, void *context)
{
    pthread_kill(((struct dial *)context)->thread, NUDGE);
}

static void on_nudge(int number)
{
}

struct dial *dial_start(struct event_base *base, const struct broker *broker, dial_handler *handler,
                        void *context)
{
    CLEANUP(dial_freep) struct dial *dial = calloc(1, sizeof(*dial));

    if (!dial)
        return NULL;
    dial->handler = handler;
    dial->context = context;
    dial->broker = *broker;
    dial->bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    dial->rung = event_new(base, dial->bell, EV_READ, on_rung, dial);
    dial->nudge = event_new(base, -1, EV_PERSIST, on_nudge_due, dial);
    sigaction(NUDGE, &(struct sigaction){ .sa_handler = on_nudge }, NULL);

    if (dial->bell < 0 || !dial->rung || !dial->nudge || event_add(dial->rung, NULL) < 0 ||
        event_add(dial->nudge, &(struct timeval){ .tv_sec = ADDRESS_SECONDS }) < 0 ||
        thread_start(&dial->thread, run, dial) < 0)
        return NULL;
    return TAKE(dial);
}

void dial_cancel(struct dial *dial)
{
    dial->cancelled = true;
    pthread_kill(dial->thread, NUDGE);
}

void dial_abandon(struct dial *dial)
{
    struct timespec deadline;

    dial_cancel(dial);
    event_freep(&dial->rung);
    event_freep(&dial->nudge);

    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += (deadline.tv_nsec + ABANDON_NSEC) / 1000000000;
    deadline.tv_nsec = (deadline.tv_nsec + ABANDON_NSEC) % 1000000000;
    if (pthread_timedjoin_np(dial->thread, NULL, &deadline) == 0)
        dial_free(dial);
}
