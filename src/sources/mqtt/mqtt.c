/* Keeps a session going: connects, and after a failure waits and connects again. */
#include "sources/mqtt/mqtt.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/param.h>
#include <sys/random.h>

#include "sources/mqtt/connection/connector.h"
#include "sources/mqtt/outage.h"
#include "sources/mqtt/session.h"
#include "util/log.h"

#define PAUSE_MIN (USEC_PER_SECOND / 4)
#define PAUSE_MAX (16 * USEC_PER_SECOND)
#define LOG_PAUSE (60 * USEC_PER_SECOND)

struct mqtt {
    struct event_base *base;
    struct mqtt_settings broker; /* all-zero while it is off */
    struct broker_status *status;
    struct inbox inbox;
    struct outage outage;
    uint64_t random_id;

    struct event *retry; /* at most one of these three is under way */
    struct connector *connector;
    struct session *session;
    bool connector_is_outdated;
    usec_t pause;
    usec_t logged; /* the last failure */
};

static const struct log_fields fields = { .event = "mqtt" };

static void set_state(struct mqtt *mqtt, enum broker_state state)
{
    if (state != mqtt->status->state)
        mqtt->status->since = clock_now();
    mqtt->status->state = state;
    mqtt->status->version = NULL;
    if (state == BROKER_CONNECTED || state == BROKER_OFF)
        outage_end(&mqtt->outage);
    else
        outage_begin(&mqtt->outage);
}

/* Only a connection that lasted resets the pause, as a broker may accept and then drop it. */
static void fail(void *context, const char *reason)
{
    struct mqtt *mqtt = context;
    struct broker_status *status = mqtt->status;
    bool was_connected = status->state == BROKER_CONNECTED;

    if (status->error.text[0] == '\0' ||
        (strcmp(reason, status->error.text) != 0 && clock_now() - mqtt->logged > LOG_PAUSE)) {
        log_entry(LOG_LEVEL_WARNING, fields, "%s the MQTT broker %s: %s; trying again",
                  was_connected ? "lost" : "cannot use", status->address.text, reason);
        mqtt->logged = clock_now();
    }
    if (was_connected && clock_now() - status->since > mqtt->pause)
        mqtt->pause = PAUSE_MIN;
    status->error = phrase_format("%s", reason);
    session_freep(&mqtt->session);
    set_state(mqtt, BROKER_DISCONNECTED);

    /* Up to a quarter less, so that a site's daemons don't all come back at once. */
    timer_start(mqtt->retry, mqtt->pause - mqtt->random_id % (mqtt->pause / 4));
    mqtt->pause = MIN(2 * mqtt->pause, PAUSE_MAX);
}

static void on_ready(void *context, const char *version)
{
    struct mqtt *mqtt = context;

    if (mqtt->status->state == BROKER_CONNECTED)
        return;
    log_entry(LOG_LEVEL_INFO, fields, "connected to the MQTT broker %s, with MQTT %s",
              mqtt->status->address.text, version);
    mqtt->status->error.text[0] = '\0';
    mqtt->status->n_connects++;
    set_state(mqtt, BROKER_CONNECTED);
    mqtt->status->version = version;
}

static void on_connect_ended(void *context, struct mqtt_client *client, const char *error)
{
    struct mqtt *mqtt = context;

    mqtt->connector = NULL;
    if (mqtt->connector_is_outdated) {
        mqtt_client_freep(&client);
        event_active(mqtt->retry, EV_TIMEOUT, 0);
        return;
    }
    if (client)
        mqtt->session = session_new_take(
            mqtt->base, client, &mqtt->inbox,
            (struct session_callbacks){ .on_ready = on_ready, .on_end = fail, .context = mqtt });
    if (!mqtt->session)
        fail(mqtt, client ? "out of memory" : error);
}

static void on_retry(evutil_socket_t fd, short events, void *context)
{
    struct mqtt *mqtt = context;
    struct mqtt_settings broker = mqtt->broker;

    if (mqtt->status->state == BROKER_OFF || mqtt->connector || mqtt->session)
        return;
    if (broker.client_id[0] == '\0')
        snprintf(broker.client_id, sizeof(broker.client_id), "modbusd%016" PRIx64, mqtt->random_id);

    mqtt->connector_is_outdated = false;
    mqtt->connector = connector_start(mqtt->base, &broker, on_connect_ended, mqtt);
    if (!mqtt->connector)
        fail(mqtt, "out of memory, threads or file descriptors");
}

/* For a connection that still works. */
static void hang_up(struct mqtt *mqtt)
{
    if (mqtt->session)
        session_flush_commands(mqtt->session);
    session_freep(&mqtt->session);
}

static void change_broker(struct mqtt *mqtt, const struct mqtt_settings *broker)
{
    bool is_ipv6 = strchr(broker->host, ':');

    hang_up(mqtt);
    if (mqtt->connector)
        connector_cancel(mqtt->connector);
    mqtt->connector_is_outdated = true;
    mqtt->broker = *broker;
    mqtt->status->address = phrase_format("%s%s%s:%d", is_ipv6 ? "[" : "", broker->host,
                                          is_ipv6 ? "]" : "", broker->port);
    mqtt->status->error.text[0] = '\0';
    set_state(mqtt, broker->port > 0 ? BROKER_CONNECTING : BROKER_OFF);
}

void mqtt_follow(struct mqtt *mqtt, struct map *map, const struct migration *migration,
                 const struct mqtt_settings *broker)
{
    static const struct mqtt_settings none;

    mqtt->inbox.map = mqtt->outage.map = map;
    if (!replay_change_map(&mqtt->inbox.replay, map, migration))
        log_error(
            "some changed points will not take their topic's retained message: out of memory");
    if (memcmp(broker ? broker : &none, &mqtt->broker, sizeof(none)) != 0)
        change_broker(mqtt, broker ? broker : &none);
    if (mqtt->session)
        session_restart(mqtt->session);

    mqtt->pause = PAUSE_MIN;
    event_active(mqtt->retry, EV_TIMEOUT, 0);
}

struct mqtt *mqtt_new(struct event_base *base, struct commit_queue *commit_queue,
                      struct log_limiter *log_limiter, struct broker_status *status)
{
    CLEANUP(freep) struct mqtt *mqtt = calloc(1, sizeof(*mqtt));

    if (!mqtt)
        return NULL;
    mqtt->base = base;
    mqtt->status = status;
    mqtt->inbox = (struct inbox){
        .broker = &mqtt->broker,
        .commit_queue = commit_queue,
        .log_limiter = log_limiter,
        .status = status,
    };
    if (getrandom(&mqtt->random_id, sizeof(mqtt->random_id), GRND_NONBLOCK) < 0)
        mqtt->random_id = clock_calendar() * (uint64_t)getpid();
    mqtt->retry = evtimer_new(base, on_retry, mqtt);
    mosquitto_lib_init();
    if (mqtt->retry && outage_init(&mqtt->outage, base))
        return TAKE(mqtt);
    event_freep(&mqtt->retry);
    return NULL;
}

void mqtt_free(struct mqtt *mqtt)
{
    if (mqtt->connector)
        connector_abandon(mqtt->connector);
    hang_up(mqtt);
    inbox_clear(&mqtt->inbox);
    outage_clear(&mqtt->outage);
    event_free(mqtt->retry);
    free(mqtt);
}
