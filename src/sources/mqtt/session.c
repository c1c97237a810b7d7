#include "sources/mqtt/session.h"

#include <errno.h>
#include <sys/param.h>

#include "map/write/expiry.h"
#include "sources/mqtt/command_queue.h"
#include "sources/mqtt/missing_values.h"
#include "sources/mqtt/outbox.h"
#include "sources/mqtt/payload.h"
#include "sources/mqtt/subscriptions.h"
#include "sources/mqtt/topic.h"
#include "util/log.h"

enum {
    TURN_USEC = 300, /* then Modbus clients are served */
    TICKS_PER_KEEPALIVE = 5,
    TICKS_PER_PING = TICKS_PER_KEEPALIVE - 1,
    SILENT_TICKS_MAX = TICKS_PER_PING + TICKS_PER_KEEPALIVE,
};

struct session {
    struct mqtt_client *client;
    struct inbox *inbox;
    struct session_callbacks callbacks;
    struct subscriptions subscriptions;
    struct missing_values missing;
    struct command_queue commands;
    struct outbox outbox;
    struct outgoing_message outgoing;
    struct phrase status_topic;
    struct event *readable;
    struct event *unread; /* a timer, for packets that are no longer in the socket */
    struct event *writable;
    struct event *tick;

    unsigned n_ticks;
    unsigned n_silent_ticks;
    bool is_status_due;
    bool has_logged_size;
};

static void want_turn(struct session *session)
{
    event_add(session->writable, NULL);
}

static void on_queued(struct outbox *outbox)
{
    want_turn(CONTAINER_OF(outbox, struct session, outbox));
}

static void on_command_queued(struct command_queue *queue)
{
    want_turn(CONTAINER_OF(queue, struct session, commands));
}

static void end(struct session *session)
{
    struct phrase reason = session->client->error;

    session->callbacks.on_end(session->callbacks.context, reason.text);
}

static void receive_message(struct session *session, const struct packet *packet)
{
    struct inbox *inbox = session->inbox;
    struct message message = { .topic = packet->topic,
                               .payload = packet->payload,
                               .length = packet->length,
                               .retained = packet->retained,
                               .arrived = clock_now() };

    if (!message.payload) {
        inbox->status->n_received++;
        inbox_reject(
            inbox, message.topic, NULL,
            phrase_format("found %zu bytes, expected at most %d", message.length, PAYLOAD_SIZE_MAX)
                .text);
    } else if (strcmp(message.topic, session->status_topic.text) == 0) {
        /* The will of a connection that died unnoticed may come after this one's "online". */
        session->is_status_due |= !message.retained && strcmp(message.payload, STATUS_OFFLINE) == 0;
    } else if (inbox_receive(inbox, &message)) {
        if (!message.retained)
            missing_values_note_message(&session->missing, message.topic, message.arrived);
    } else if (!mqtt_client_is_busy(session->client)) {
        mqtt_client_unsubscribe(session->client, message.topic); /* a reload has dropped it */
    }
}

/* Returns 0 if its time ran out, and -EAGAIN if the packets did. */
static int receive_some(struct session *session)
{
    usec_t end = clock_now() + TURN_USEC;
    struct packet packet;
    int result;

    do {
        result = mqtt_client_receive(session->client, &packet);
        if (result > 0 && packet.type == PACKET_PUBLISH)
            receive_message(session, &packet);
        else if (result > 0 && packet.type == PACKET_SUBACK)
            subscriptions_handle_suback(&session->subscriptions, &packet);
    } while (result >= 0 && clock_now() < end);
    return MIN(result, 0);
}

static int publish(struct session *session, const char *topic, const char *payload, size_t length,
                   bool retain)
{
    int result = mqtt_client_publish(session->client, topic, payload, length, retain);

    if (result == -EMSGSIZE && !session->has_logged_size) {
        session->has_logged_size = true;
        log_entry(LOG_LEVEL_WARNING, (struct log_fields){ .event = "mqtt" },
                  "cannot publish %s: %s; such values are skipped", topic,
                  session->client->error.text);
    }
    return result;
}

/* If a value is too long for the broker, the one before must not stay there in its place. */
static int publish_outgoing(struct session *session, const struct outgoing_message *outgoing)
{
    if (outgoing->topic.failed || outgoing->payload.failed)
        return mqtt_client_check(session->client, MOSQ_ERR_NOMEM);

    int result = publish(session, outgoing->topic.data, outgoing->payload.data,
                         outgoing->payload.length, outgoing->retain);
    session->inbox->status->n_published += result == 0;
    session->inbox->status->n_skipped += result == -EMSGSIZE;
    if (result == -EMSGSIZE && outgoing->retain)
        return publish(session, outgoing->topic.data, NULL, 0, true);
    return result;
}

static int send_command(struct session *session)
{
    const struct command *command = command_queue_first(&session->commands);
    int result = mqtt_client_publish(session->client, command->topic, command->payload,
                                     command->length, false);

    command_queue_finish_first(&session->commands, result < 0 ? session->client->error.text : NULL);
    return result;
}

/* Has the writes to the inbox's map sent from now on. Returns false if memory has run out. */
static bool follow_map(struct session *session)
{
    if (command_queue_follow(&session->commands, session->inbox->map) &&
        outbox_open(&session->outbox, session->inbox->map))
        return true;
    outbox_close(&session->outbox);
    return false;
}

/* Returns -EAGAIN if there is nothing to send for now. */
static int send_one(struct session *session)
{
    if (subscriptions_can_send(&session->subscriptions))
        return subscriptions_send_next(&session->subscriptions);
    if (!session->outbox.map) {
        if (!subscriptions_are_acknowledged(&session->subscriptions))
            return -EAGAIN;
        map_expire(session->inbox->map, clock_now());
        if (!follow_map(session))
            return -ENOMEM;
        session->callbacks.on_ready(session->callbacks.context,
                                    mqtt_client_version(session->client));
    }
    if (session->is_status_due) {
        session->is_status_due = false;
        return publish(session, session->status_topic.text, STATUS_ONLINE, strlen(STATUS_ONLINE),
                       true);
    }
    if (command_queue_first(&session->commands))
        return send_command(session);
    if (!outbox_next(&session->outbox, session->inbox->broker->prefix, &session->outgoing))
        return -EAGAIN;
    return publish_outgoing(session, &session->outgoing);
}

/* Returns 0 if there may be more to send, and -EAGAIN if not. */
static int send_some(struct session *session)
{
    usec_t end = clock_now() + TURN_USEC;
    int result = mqtt_client_flush(session->client);

    while (result == 0 && !mqtt_client_is_busy(session->client) && clock_now() < end) {
        result = send_one(session);
        result = result == -EMSGSIZE ? 0 : result;
    }
    return result;
}

static void on_writable(evutil_socket_t fd, short events, void *context)
{
    struct session *session = context;
    int result = send_some(session);

    if (result == 0)
        want_turn(session);
    if (result == 0 || result == -EAGAIN)
        return;

    /* The broker may have said why before it hung up. */
    if (result == -ECONNRESET && mosquitto_socket(session->client->mosquitto) >= 0)
        receive_some(session);
    end(session);
}

static void on_readable(evutil_socket_t fd, short events, void *context)
{
    struct session *session = context;
    int result = receive_some(session);

    if (result < 0 && result != -EAGAIN) {
        end(session);
        return;
    }
    if (result == 0)
        evtimer_add(session->unread, &(struct timeval){ 0 });
    if (!session->outbox.map || subscriptions_can_send(&session->subscriptions) ||
        session->is_status_due || mqtt_client_is_busy(session->client))
        want_turn(session);
}

static void on_tick(evutil_socket_t fd, short events, void *context)
{
    struct session *session = context;
    struct mqtt_client *client = session->client;

    session->n_silent_ticks = client->has_received ? 0 : session->n_silent_ticks + 1;
    client->has_received = false;
    if (session->n_silent_ticks >= SILENT_TICKS_MAX) {
        session->callbacks.on_end(session->callbacks.context, "it has stopped answering");
    } else if (++session->n_ticks % TICKS_PER_PING == 0) {
        mqtt_client_ping(client);
        want_turn(session);
    }
}

/* The broker may ask for a shorter keepalive than the config's. */
static struct timeval tick_period(const struct mqtt_client *client,
                                  const struct mqtt_settings *broker)
{
    int asked = client->limits.keepalive;
    int seconds = asked > 0 ? MIN(asked, broker->keepalive) : broker->keepalive;

    return usec_to_timeval((usec_t)seconds * USEC_PER_SECOND / TICKS_PER_KEEPALIVE);
}

void session_restart(struct session *session)
{
    /* If this fails, it is tried again as after a connect. */
    if (session->outbox.map || session->commands.map)
        follow_map(session);
    missing_values_follow(&session->missing, session->inbox->map);
    subscriptions_restart(&session->subscriptions);
    want_turn(session);
}

struct session *session_new_take(struct event_base *base, struct mqtt_client *client,
                                 struct inbox *inbox, struct session_callbacks callbacks)
{
    CLEANUP(session_freep) struct session *session = malloc(sizeof(*session));
    struct timeval tick = tick_period(client, inbox->broker);
    int fd = mosquitto_socket(client->mosquitto);

    if (!session) {
        mqtt_client_free(client);
        return NULL;
    }
    *session = (struct session){
        .client = client,
        .inbox = inbox,
        .callbacks = callbacks,
        .subscriptions = { .client = client, .inbox = inbox },
        .missing = { .log_limiter = inbox->log_limiter },
        .commands = { .status = inbox->status,
                      .log_limiter = inbox->log_limiter,
                      .on_queued = on_command_queued },
        .outbox = { .confirms_set = inbox->broker->confirm_set,
                    .queue = evbuffer_new(),
                    .status = inbox->status,
                    .on_queued = on_queued },
        .status_topic = phrase_format(STATUS_TOPIC, inbox->broker->prefix),
        .readable = event_new(base, fd, EV_READ | EV_PERSIST, on_readable, session),
        .unread = evtimer_new(base, on_readable, session),
        .writable = event_new(base, fd, EV_WRITE, on_writable, session),
        .tick = event_new(base, -1, EV_PERSIST, on_tick, session),
        .is_status_due = true,
    };
    command_queue_init(&session->commands);
    if (!session->outbox.queue || !session->readable || !session->unread || !session->writable ||
        !session->tick || event_add(session->readable, NULL) < 0 ||
        evtimer_add(session->unread, &(struct timeval){ 0 }) < 0 ||
        event_add(session->tick, &tick) < 0)
        return NULL;

    inbox->replay.connected = clock_now();
    session_restart(session);
    return TAKE(session);
}

void session_flush_commands(struct session *session)
{
    int result = mqtt_client_flush(session->client);

    while ((result == 0 || result == -EMSGSIZE) && !mqtt_client_is_busy(session->client) &&
           command_queue_first(&session->commands))
        result = send_command(session);
}

void session_free(struct session *session)
{
    command_queue_clear(&session->commands);
    missing_values_clear(&session->missing);
    outbox_close(&session->outbox);
    evbuffer_freep(&session->outbox.queue);
    outgoing_message_clear(&session->outgoing);
    event_freep(&session->readable);
    event_freep(&session->unread);
    event_freep(&session->writable);
    event_freep(&session->tick);
    mqtt_client_free(session->client);
    free(session);
}
