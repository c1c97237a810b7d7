#include "sources/mqtt/connection/handshake.h"

#include <errno.h>
#include <mqtt_protocol.h>
#include <poll.h>

#include "sources/mqtt/topic.h"
#include "util/clock.h"

enum {
    CONNACK_SECONDS = 10,
    POLL_MSEC = 1000,
};

enum attempt_result {
    ATTEMPT_ACCEPTED,
    ATTEMPT_FAILED,      /* as it would with any version */
    ATTEMPT_OLD_BROKER,  /* it says that it doesn't speak this one */
    ATTEMPT_UNEXPLAINED, /* it got the CONNECT, and gave no answer in this version */
    ATTEMPT_NO_RETAIN,
};

struct handshake {
    const struct mqtt_settings *broker;
    const atomic_bool *cancelled;
    bool retains_will;
    bool is_probe; /* it will be closed at once, so it has no will */
    struct phrase *error;

    struct mqtt_client *client; /* these three are the last attempt's */
    usec_t deadline;
    struct phrase tls_error;
};

/* The cause of a TLS failure is told only to the log, and first. */
static void on_log(struct mosquitto *mosquitto, void *context, int level, const char *line)
{
    struct handshake *handshake = context;

    if (level == MOSQ_LOG_ERR && handshake->tls_error.text[0] == '\0')
        handshake->tls_error = phrase_format("%s", line);
}

static int set_up(const struct handshake *handshake)
{
    const struct mqtt_settings *broker = handshake->broker;
    struct mosquitto *mosquitto = handshake->client->mosquitto;
    int result = MOSQ_ERR_SUCCESS;

    if (!handshake->is_probe)
        result =
            mosquitto_will_set(mosquitto, phrase_format(STATUS_TOPIC, broker->prefix).text,
                               strlen(STATUS_OFFLINE), STATUS_OFFLINE, 0, handshake->retains_will);
    if (result == MOSQ_ERR_SUCCESS && broker->username[0] != '\0')
        result = mosquitto_username_pw_set(mosquitto, broker->username,
                                           broker->password[0] != '\0' ? broker->password : NULL);
    if (result == MOSQ_ERR_SUCCESS && broker->ca[0] != '\0')
        result = mosquitto_tls_set(mosquitto, broker->ca, NULL, NULL, NULL, NULL);
    return result;
}

static int open_socket(const struct handshake *handshake)
{
    const struct mqtt_settings *broker = handshake->broker;
    struct mqtt_client *client = handshake->client;
    mosquitto_property *properties = NULL;
    int result = set_up(handshake);

    if (result == MOSQ_ERR_SUCCESS && client->reader.is_version_5)
        result = mosquitto_property_add_int32(&properties, MQTT_PROP_MAXIMUM_PACKET_SIZE,
                                              PACKET_SIZE_MAX);
    if (result == MOSQ_ERR_SUCCESS)
        result = mosquitto_connect_bind_v5(client->mosquitto, broker->host, broker->port,
                                           broker->keepalive, NULL, properties);
    result = mqtt_client_check(client, result);
    mosquitto_property_free_all(&properties);
    return result;
}

/* Returns the events that came, which may be none, or -ETIMEDOUT. */
static int await(const struct handshake *handshake, short events)
{
    struct pollfd ready = { .fd = mosquitto_socket(handshake->client->mosquitto),
                            .events = (short)(events | POLLRDHUP) };

    if (clock_now() > handshake->deadline || *handshake->cancelled)
        return -ETIMEDOUT;
    poll(&ready, 1, POLL_MSEC);
    return ready.revents;
}

/* mosquitto_want_write() is no guide here: since 2.0.15 it is true throughout. */
static int finish_tls(const struct handshake *handshake)
{
    struct mqtt_client *client = handshake->client;
    int result = 0;

    for (short wanted; result == 0 && (wanted = mqtt_client_handshake_events(client)) != 0;) {
        int events = await(handshake, wanted);
        if (events < 0)
            return events;

        result = mqtt_client_check(client, mosquitto_loop_read(client->mosquitto, 1));
        if (events & (POLLRDHUP | POLLHUP | POLLERR))
            result = -ECONNRESET;
    }
    return result;
}

static int await_connack(const struct handshake *handshake, struct packet *answer)
{
    struct mqtt_client *client = handshake->client;
    int result;

    do {
        result = mqtt_client_flush(client);
        if (result == 0)
            result = mqtt_client_receive(client, answer);
        if (result == -EAGAIN)
            result = await(handshake, mqtt_client_is_busy(client) ? POLLOUT : POLLIN) < 0
                         ? -ETIMEDOUT
                         : 0;
    } while (result == 0);
    if (result < 0)
        return result;
    return answer->type == PACKET_CONNACK ? 0 : -EBADMSG;
}

static struct phrase explain_failure(const struct handshake *handshake, int result)
{
    bool is_tls = handshake->broker->ca[0] != '\0';

    if (is_tls && handshake->tls_error.text[0] != '\0')
        return phrase_format("TLS failed: %s", handshake->tls_error.text);
    if (result == -ETIMEDOUT)
        return phrase_format("it took the connection, but did not answer in %d s", CONNACK_SECONDS);
    if (result == -ECONNRESET || result == -EBADMSG)
        return phrase_format("%s; is that port %s TLS, and are retained messages allowed?",
                             result == -ECONNRESET ? "it hung up at once"
                                                   : "its answer is not MQTT",
                             is_tls ? "without" : "for");
    return handshake->client->error;
}

static enum attempt_result check_connack(struct handshake *handshake, const struct packet *connack)
{
    bool is_same_version = connack->is_version_5 == handshake->client->reader.is_version_5;

    handshake->client->limits = connack->limits;
    handshake->client->limits.forbids_retain |= !handshake->retains_will;
    *handshake->error = phrase_format("it refused us: %s", mqtt_explain_code(connack).text);
    switch (connack->code) {
    case CONNACK_REFUSED_PROTOCOL_VERSION:
    case MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION:
        return ATTEMPT_OLD_BROKER;
    case MQTT_RC_RETAIN_NOT_SUPPORTED:
        return ATTEMPT_NO_RETAIN;
    case CONNACK_ACCEPTED:
        if (is_same_version)
            return ATTEMPT_ACCEPTED;
        *handshake->error = phrase_format("it answered MQTT 5 in an older version");
        return ATTEMPT_UNEXPLAINED;
    default:
        return is_same_version ? ATTEMPT_FAILED : ATTEMPT_UNEXPLAINED;
    }
}

static enum attempt_result attempt(struct handshake *handshake, int version)
{
    mqtt_client_freep(&handshake->client);
    if (*handshake->cancelled)
        return ATTEMPT_FAILED;

    handshake->tls_error.text[0] = '\0';
    handshake->client =
        mqtt_client_new(handshake->broker->client_id, version == MQTT_PROTOCOL_V5, handshake);
    if (!handshake->client) {
        *handshake->error = phrase_format("%s", strerror(errno));
        return ATTEMPT_FAILED;
    }
    mosquitto_log_callback_set(handshake->client->mosquitto, on_log);

    int result = open_socket(handshake);
    handshake->deadline = clock_now() + CONNACK_SECONDS * USEC_PER_SECOND;
    if (result == 0)
        result = finish_tls(handshake);

    bool is_open = result == 0;
    struct packet connack = { 0 };
    if (is_open)
        result = await_connack(handshake, &connack);
    if (result == 0)
        return check_connack(handshake, &connack);

    *handshake->error = explain_failure(handshake, result);
    return is_open && (result == -ECONNRESET || result == -EBADMSG) ? ATTEMPT_UNEXPLAINED
                                                                    : ATTEMPT_FAILED;
}

static enum attempt_result attempt_version_5(struct handshake *handshake)
{
    enum attempt_result result = attempt(handshake, MQTT_PROTOCOL_V5);

    if (result != ATTEMPT_NO_RETAIN)
        return result;
    handshake->retains_will = false;
    return attempt(handshake, MQTT_PROTOCOL_V5);
}

static bool accepts_version_3(struct handshake *handshake)
{
    handshake->is_probe = true;

    bool accepts = attempt(handshake, MQTT_PROTOCOL_V311) == ATTEMPT_ACCEPTED;
    if (accepts)
        mosquitto_disconnect(handshake->client->mosquitto);
    handshake->is_probe = false;
    return accepts;
}

/*
 * Some old brokers hang up on MQTT 5 without a word, but so does any broker that is restarting. It
 * is taken for an old one only if it does so twice, then accepts 3.1.1, and then does so again.
 */
static enum attempt_result negotiate(struct handshake *handshake)
{
    enum attempt_result result = attempt_version_5(handshake);

    if (result == ATTEMPT_UNEXPLAINED)
        result = attempt_version_5(handshake);
    if (result == ATTEMPT_UNEXPLAINED) {
        if (!accepts_version_3(handshake))
            return ATTEMPT_FAILED;
        result = attempt_version_5(handshake);
    }
    if (result == ATTEMPT_UNEXPLAINED || result == ATTEMPT_OLD_BROKER)
        result = attempt(handshake, MQTT_PROTOCOL_V311);
    return result;
}

struct mqtt_client *mqtt_handshake(const struct mqtt_settings *broker, const atomic_bool *cancelled,
                                   struct phrase *error)
{
    struct handshake handshake = {
        .broker = broker, .cancelled = cancelled, .retains_will = true, .error = error
    };

    if (negotiate(&handshake) != ATTEMPT_ACCEPTED)
        mqtt_client_freep(&handshake.client);
    else
        mosquitto_log_callback_set(handshake.client->mosquitto, NULL);
    return handshake.client;
}
