#include "sources/mqtt/connection/client.h"

#include <errno.h>
#include <netdb.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <poll.h>

#include "sources/mqtt/payload.h"
#include "util/bytes.h"

enum {
    READ_SIZE = 64 * 1024, /* more than a TLS record, so none is left where poll can't see it */
    CONTROL_QUEUE_SIZE_MAX = 64 * 1024,
    ID_SIZE = 2,
    LENGTH_SIZE = 2,        /* before a string */
    NO_PROPERTIES_SIZE = 1, /* only MQTT 5 has limits */
    OPTIONS_SIZE = 1,
};

struct mqtt_client *mqtt_client_new(const char *id, bool is_version_5, void *context)
{
    CLEANUP(freep) struct mqtt_client *client = malloc(sizeof(*client));

    if (!client)
        return NULL;
    *client = (struct mqtt_client){
        .mosquitto = mosquitto_new(id, true, context),
        .reader = { .is_version_5 = is_version_5, .payload_size_max = PAYLOAD_SIZE_MAX },
    };
    if (!client->mosquitto)
        return NULL;
    mosquitto_int_option(client->mosquitto, MOSQ_OPT_PROTOCOL_VERSION,
                         is_version_5 ? MQTT_PROTOCOL_V5 : MQTT_PROTOCOL_V311);
    mosquitto_int_option(client->mosquitto, MOSQ_OPT_TCP_NODELAY, true);
    return TAKE(client);
}

void mqtt_client_free(struct mqtt_client *client)
{
    mosquitto_destroy(client->mosquitto);
    packet_reader_clear(&client->reader);
    buffer_clear(&client->control);
    free(client);
    /*
     * Clears the errors of a TLS shutdown that failed, which the next user of OpenSSL would find.
     */
    ERR_clear_error();
}

const char *mqtt_client_version(const struct mqtt_client *client)
{
    return client->reader.is_version_5 ? "5" : "3.1.1";
}

static int fail(struct mqtt_client *client, int error, struct phrase reason)
{
    client->error = reason;
    return -error;
}

static int fail_for_errno(struct mqtt_client *client, int error)
{
    if (error == 0 || error == ECONNRESET || error == EPIPE)
        return fail(client, ECONNRESET, phrase_format("it closed the connection"));
    return fail(client, EIO, phrase_format("%s", strerror(error == EINTR ? ETIMEDOUT : error)));
}

int mqtt_client_check(struct mqtt_client *client, int result)
{
    switch (result) {
    case MOSQ_ERR_SUCCESS:
        return 0;
    case MOSQ_ERR_ERRNO:
        return fail_for_errno(client, errno);
    case MOSQ_ERR_EAI:
        return fail(client, EIO,
                    phrase_format("its name does not resolve: %s", gai_strerror(errno)));
    case MOSQ_ERR_CONN_LOST:
    case MOSQ_ERR_NO_CONN:
        return fail_for_errno(client, ECONNRESET);
    default:
        return fail(client, EIO, phrase_format("%s", mosquitto_strerror(result)));
    }
}

struct phrase mqtt_explain_code(const struct packet *packet)
{
    bool is_old_connack = packet->type == PACKET_CONNACK && !packet->is_version_5;
    struct phrase words = phrase_format(
        "%s", (is_old_connack ? mosquitto_connack_string : mosquitto_reason_string)(packet->code));

    if (packet->type == PACKET_DISCONNECT && packet->code == 0)
        words = phrase_format("Normal disconnection");
    if (packet->reason_length > 0)
        phrase_append(&words, " (%s)", text_excerpt(packet->reason, packet->reason_length).text);
    return words;
}

short mqtt_client_handshake_events(struct mqtt_client *client)
{
    const SSL *ssl = mosquitto_ssl_get(client->mosquitto);

    if (!ssl || SSL_is_init_finished(ssl))
        return 0;
    return SSL_want_write(ssl) ? POLLOUT : POLLIN;
}

/* NULL on a plain connection. */
static SSL *prepare_tls(struct mqtt_client *client)
{
    SSL *ssl = mosquitto_ssl_get(client->mosquitto);

    if (!ssl)
        return NULL;

    /* Neither a new handshake nor a run of records without data may keep the loop. */
    SSL_set_options(ssl, SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_clear_mode(ssl, SSL_MODE_AUTO_RETRY);
    SSL_set_mode(ssl, SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
    ERR_clear_error();
    errno = 0;
    return ssl;
}

/* Takes the result of a read or a write. Returns its count, or a negative errno. */
static int check_transfer(struct mqtt_client *client, const SSL *ssl, ssize_t count)
{
    if (count > 0)
        return (int)count;
    if (!ssl && count < 0 && (errno == EAGAIN || errno == EINTR))
        return -EAGAIN;
    if (!ssl)
        return fail_for_errno(client, count < 0 ? errno : 0);

    int error = errno;
    switch (SSL_get_error(ssl, (int)count)) {
    case SSL_ERROR_WANT_READ:
    case SSL_ERROR_WANT_WRITE:
        return -EAGAIN;
    case SSL_ERROR_SSL: {
        const char *reason = ERR_reason_error_string(ERR_peek_error());
        return fail(client, EIO, phrase_format("TLS failed: %s", reason ? reason : "no reason"));
    }
    default:
        return fail_for_errno(client, error);
    }
}

static int read_more(struct mqtt_client *client)
{
    char *room = packet_reader_reserve(&client->reader, READ_SIZE);

    if (!room)
        return fail(client, ENOMEM, phrase_format("out of memory"));

    SSL *ssl = prepare_tls(client);
    int count = check_transfer(client, ssl,
                               ssl ? SSL_read(ssl, room, READ_SIZE)
                                   : recv(mosquitto_socket(client->mosquitto), room, READ_SIZE, 0));
    if (count < 0)
        return count;
    buffer_commit(&client->reader.input, (size_t)count);
    client->has_received = true;
    return 0;
}

/* Past the bound, packets are dropped: a broker that leaves so many unread will not miss them. */
static void queue_control(struct mqtt_client *client, enum packet_type type, const uint16_t *id)
{
    uint8_t bytes[2 + ID_SIZE] = { (uint8_t)(type << 4), id ? ID_SIZE : 0 };

    be16_write(bytes + 2, id ? *id : 0);
    if (client->control.length < CONTROL_QUEUE_SIZE_MAX)
        buffer_append(&client->control, bytes, packet_size(bytes[1]));
}

void mqtt_client_ping(struct mqtt_client *client)
{
    queue_control(client, PACKET_PINGREQ, NULL);
}

/* We ask for QoS 0, but some small brokers pass on the sender's. */
static void acknowledge(struct mqtt_client *client, const struct packet *packet)
{
    if (packet->type == PACKET_PUBLISH && packet->qos > 0)
        queue_control(client, packet->qos == 1 ? PACKET_PUBACK : PACKET_PUBREC, &packet->id);
    else if (packet->type == PACKET_PUBREL)
        queue_control(client, PACKET_PUBCOMP, &packet->id);
}

int mqtt_client_receive(struct mqtt_client *client, struct packet *packet)
{
    int result = packet_reader_next(&client->reader, packet);

    if (result == -EAGAIN)
        return read_more(client);
    if (result < 0)
        return fail(
            client, -result,
            phrase_format(result == -ENOMEM ? "out of memory" : "what it sent is not MQTT"));
    if (packet->type == PACKET_DISCONNECT)
        return fail(client, ECONNABORTED,
                    phrase_format("it disconnected us: %s", mqtt_explain_code(packet).text));
    acknowledge(client, packet);
    return 1;
}

static int write_control(struct mqtt_client *client)
{
    struct buffer *control = &client->control;
    SSL *ssl = prepare_tls(client);
    int count = check_transfer(client, ssl,
                               ssl ? SSL_write(ssl, control->data, (int)control->length)
                                   : send(mosquitto_socket(client->mosquitto), control->data,
                                          control->length, MSG_NOSIGNAL));

    if (count > 0)
        buffer_consume(control, (size_t)count);
    return count > 0 || count == -EAGAIN ? 0 : count;
}

int mqtt_client_flush(struct mqtt_client *client)
{
    if (client->control.failed)
        return fail(client, ENOMEM, phrase_format("out of memory"));
    if (mosquitto_want_write(client->mosquitto))
        return mqtt_client_check(client, mosquitto_loop_write(client->mosquitto, 1));
    return client->control.length > 0 ? write_control(client) : 0;
}

bool mqtt_client_is_busy(struct mqtt_client *client)
{
    return mosquitto_want_write(client->mosquitto) || client->control.length > 0;
}

/* `rest` is what the packet has besides its topic. */
static int check_size(struct mqtt_client *client, const char *topic, size_t rest)
{
    size_t size = packet_size(NO_PROPERTIES_SIZE + LENGTH_SIZE + strlen(topic) + rest);
    uint32_t limit = client->limits.packet_size;

    if (limit == 0 || size <= limit)
        return 0;
    return fail(client, EMSGSIZE,
                phrase_format("the packet would have %zu bytes, and the broker takes at most %u",
                              size, limit));
}

int mqtt_client_subscribe(struct mqtt_client *client, const char *filter, int options, int *id)
{
    if (client->limits.forbids_wildcards && strpbrk(filter, "+#"))
        return fail(client, ENOTSUP, phrase_format("the broker allows no wildcards"));
    if (check_size(client, filter, ID_SIZE + OPTIONS_SIZE) < 0)
        return -EMSGSIZE;
    return mqtt_client_check(
        client, mosquitto_subscribe_v5(client->mosquitto, id, filter, 0, options, NULL));
}

int mqtt_client_unsubscribe(struct mqtt_client *client, const char *filter)
{
    if (check_size(client, filter, ID_SIZE) < 0)
        return -EMSGSIZE;
    return mqtt_client_check(client, mosquitto_unsubscribe(client->mosquitto, NULL, filter));
}

int mqtt_client_publish(struct mqtt_client *client, const char *topic, const char *payload,
                        size_t length, bool retain)
{
    if (check_size(client, topic, length) < 0)
        return -EMSGSIZE;
    return mqtt_client_check(client,
                             mosquitto_publish(client->mosquitto, NULL, topic, (int)length, payload,
                                               0, retain && !client->limits.forbids_retain));
}
