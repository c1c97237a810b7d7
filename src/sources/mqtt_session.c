#include "sources/mqtt_session.h"

#include <errno.h>
#include <mqtt_protocol.h>

#include "sources/absences.h"
#include "sources/mqtt_dial.h"
#include "sources/outbox.h"

enum {
    TURN_USEC = 300, /* then Modbus clients are served */
    TOPICS_AT_ONCE = 64,
    TICKS_PER_KEEPALIVE = 5,
    NOT_AWAITED = -1,
};

struct session {
    struct mosquitto *client;
    struct inbox *inbox;
    struct session_owner owner;
    struct absences absences;
    struct outbox outbox;
    struct letter letter;
    struct phrase status_topic;
    struct event *readable;
    struct event *writable;
    struct event *tick;

    size_t next_fed; /* the first point whose topic has not been asked for */
    const char *asked[TOPICS_AT_ONCE];
    int n_asked;
    int awaited; /* the id of that request */
    bool is_subscribed;
    bool owes_status;
};

static void want_turn(struct session *session)
{
    event_add(session->writable, NULL);
}

static void on_news(struct outbox *outbox)
{
    want_turn(CONTAINER_OF(outbox, struct session, outbox));
}

static void on_message(struct mosquitto *client, void *context, const struct mosquitto_message *raw)
{
    struct session *session = context;
    struct message message = { raw->topic, raw->payload ? raw->payload : "",
                               (size_t)raw->payloadlen, raw->retain, clock_now() };
    usec_t arrival = clock_now();

    /*
     * The will of a connection that died unnoticed may come after this one has said that it is
     * online.
     */
    if (strcmp(message.topic, session->status_topic.text) == 0)
        session->owes_status |= !message.retained && strcmp(message.payload, STATUS_OFFLINE) == 0;
    else if (!inbox_take(session->inbox, &message) && !mosquitto_want_write(client))
        mosquitto_unsubscribe(client, NULL, message.topic); /* a reload has dropped it */
    if (!message.retained)
        absences_note_message(&session->absences, message.topic, arrival);
    errno = 0; /* libmosquitto looks at it to see whether there is more to read */
}

static void on_suback(struct mosquitto *client, void *context, int id, int count, const int *codes)
{
    struct session *session = context;

    for (int i = 0; id == session->awaited && i < count && i < session->n_asked; i++) {
        if (codes[i] >= MQTT_RC_UNSPECIFIED)
            inbox_reject(session->inbox, session->asked[i], NULL,
                         "the broker refused the subscription");
    }
    if (id == session->awaited)
        session->awaited = NOT_AWAITED;
}

/* With MQTT 5, a command that was sent to be retained says so even when it is not a replay. */
static int subscribe_to_own(struct session *session)
{
    const struct broker *broker = session->inbox->broker;
    int result =
        mosquitto_subscribe(session->client, &session->awaited, session->status_topic.text, 0);

    session->n_asked = 0;
    session->is_subscribed = true;
    if (result != MOSQ_ERR_SUCCESS || !broker->accept_set)
        return result;

    session->asked[session->n_asked++] = "PREFIX/+/+/set";
    return mosquitto_subscribe_v5(session->client, &session->awaited,
                                  phrase_format("%s/+/+/set", broker->prefix).text, 0,
                                  MQTT_SUB_OPT_RETAIN_AS_PUBLISHED, NULL);
}

static int subscribe_to_more(struct session *session)
{
    const struct supplies *supplies = &session->inbox->map->supplies;

    if (session->next_fed == supplies->n_fed)
        return subscribe_to_own(session);

    for (session->n_asked = 0;
         session->n_asked < TOPICS_AT_ONCE && session->next_fed < supplies->n_fed;) {
        const char *topic = supplies->fed[session->next_fed]->supply->topic;
        session->asked[session->n_asked++] = topic;
        session->next_fed = range_end(supplies_find(supplies, topic));
    }
    return mosquitto_subscribe_multiple(session->client, &session->awaited, session->n_asked,
                                        (char *const *)session->asked, 0, 0, NULL);
}

static int publish(struct session *session, const struct letter *letter)
{
    if (letter->topic.failed || letter->payload.failed)
        return MOSQ_ERR_NOMEM;

    int result =
        mosquitto_publish(session->client, NULL, letter->topic.data, (int)letter->payload.length,
                          letter->payload.data, 0, letter->retain);
    session->inbox->status->n_published += result == MOSQ_ERR_SUCCESS;
    session->inbox->status->n_skipped += result == MOSQ_ERR_OVERSIZE_PACKET;
    return result == MOSQ_ERR_OVERSIZE_PACKET ? MOSQ_ERR_SUCCESS : result;
}

/* Returns false if there is nothing to send for now. */
static bool send_one(struct session *session, int *result)
{
    bool is_awaiting = session->awaited != NOT_AWAITED;

    if (!is_awaiting && !session->is_subscribed) {
        *result = subscribe_to_more(session);
        return true;
    }
    if (!session->outbox.map) {
        if (is_awaiting)
            return false;
        map_expire(session->inbox->map, clock_now());
        outbox_open(&session->outbox, session->inbox->map);
        session->owner.on_ready(session->owner.context);
    }
    if (session->owes_status) {
        session->owes_status = false;
        *result = mosquitto_publish(session->client, NULL, session->status_topic.text,
                                    strlen(STATUS_ONLINE), STATUS_ONLINE, 0, true);
        return true;
    }
    if (!outbox_next(&session->outbox, session->inbox->broker->prefix, &session->letter))
        return false;
    *result = publish(session, &session->letter);
    return true;
}

/* libmosquitto's own queue has no bound, so it is given a message only when it holds none. */
static int send_some(struct session *session)
{
    usec_t end = clock_now() + TURN_USEC;
    int result = mosquitto_loop_write(session->client, 1);
    bool has_more = true;

    while (result == MOSQ_ERR_SUCCESS && has_more && !mosquitto_want_write(session->client) &&
           clock_now() < end)
        has_more = send_one(session, &result);
    if (result == MOSQ_ERR_SUCCESS && (has_more || mosquitto_want_write(session->client)))
        want_turn(session);
    return result;
}

static int receive_some(struct session *session)
{
    usec_t end = clock_now() + TURN_USEC;
    int result;

    do
        result = mosquitto_loop_read(session->client, 1);
    while (result == MOSQ_ERR_SUCCESS && errno != EAGAIN && clock_now() < end);
    return result;
}

static void on_event(evutil_socket_t fd, short events, void *context)
{
    struct session *session = context;
    int result = events & EV_READ    ? receive_some(session)
                 : events & EV_WRITE ? send_some(session)
                                     : mosquitto_loop_misc(session->client);

    if (result == MOSQ_ERR_SUCCESS && mosquitto_socket(session->client) < 0)
        result = MOSQ_ERR_CONN_LOST;
    if (result != MOSQ_ERR_SUCCESS)
        session->owner.on_end(session->owner.context, mqtt_explain(result).text);
    else if (!(events & EV_WRITE) &&
             (!session->outbox.map || !session->is_subscribed || session->owes_status ||
              mosquitto_want_write(session->client)))
        want_turn(session);
}

void session_restart(struct session *session)
{
    if (session->outbox.map)
        outbox_open(&session->outbox, session->inbox->map);
    absences_follow(&session->absences, session->inbox->map);
    session->next_fed = 0;
    session->awaited = NOT_AWAITED;
    session->is_subscribed = false;
    want_turn(session);
}

struct session *session_new(struct event_base *base, struct mosquitto *client, struct inbox *inbox,
                            struct session_owner owner)
{
    CLEANUP(session_freep) struct session *session = malloc(sizeof(*session));
    struct timeval tick = { .tv_sec = inbox->broker->keepalive / TICKS_PER_KEEPALIVE };
    int fd = mosquitto_socket(client);

    if (!session) {
        mosquitto_destroy(client);
        return NULL;
    }
    *session = (struct session){
        .client = client,
        .inbox = inbox,
        .owner = owner,
        .absences = { .incidents = inbox->incidents },
        .outbox = { .queue = evbuffer_new(), .status = inbox->status, .on_news = on_news },
        .status_topic = phrase_format(STATUS_TOPIC, inbox->broker->prefix),
        .readable = event_new(base, fd, EV_READ | EV_PERSIST, on_event, session),
        .writable = event_new(base, fd, EV_WRITE, on_event, session),
        .tick = event_new(base, -1, EV_PERSIST, on_event, session),
        .owes_status = true,
    };
    if (!session->outbox.queue || !session->readable || !session->writable || !session->tick ||
        event_add(session->readable, NULL) < 0 || event_add(session->tick, &tick) < 0)
        return NULL;

    inbox->connected = clock_now();
    mosquitto_user_data_set(client, session);
    mosquitto_message_callback_set(client, on_message);
    mosquitto_subscribe_callback_set(client, on_suback);
    session_restart(session);
    return TAKE(session);
}

void session_free(struct session *session)
{
    absences_clear(&session->absences);
    outbox_close(&session->outbox);
    evbuffer_freep(&session->outbox.queue);
    letter_clear(&session->letter);
    event_freep(&session->readable);
    event_freep(&session->writable);
    event_freep(&session->tick);
    mosquitto_destroy(session->client);
    free(session);
}
