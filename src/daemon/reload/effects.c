#include "daemon/reload/effects.h"

#include <sys/param.h>

#include "daemon/reload/device_changes.h"
#include "net/socket.h"

/* A listening socket or a serial line. */
struct listener_summary {
    struct phrase label;
    struct endpoint endpoint;
    enum transport transport;
    struct phrase client; /* one that goes with it; a connection outlives its listener */
};

static void name_client(void *context, const struct client *client)
{
    struct listener_summary *summary = context;

    if (client->counts.requests > 0)
        summary->client = endpoint_format(&client->address);
}

static void list_listeners(struct buffer *list, const struct server *server)
{
    const struct listener *listener;
    const struct serial_port *serial;

    TAILQ_FOREACH(listener, &server->listeners.list, link) {
        struct listener_summary summary = {
            .label = phrase_format("%s%s", endpoint_format(&listener->endpoint).text,
                                   transport_label(listener->transport)),
            .endpoint = listener->endpoint,
            .transport = listener->transport,
        };

        if (listener->udp)
            udp_visit_clients(listener->udp, name_client, &summary);
        buffer_append(list, &summary, sizeof(summary));
    }
    TAILQ_FOREACH(serial, &server->serial_ports.list, link) {
        struct listener_summary summary = {
            .label = phrase_format("%s at %s%s", serial->settings.path,
                                   serial_settings_format(&serial->settings).text,
                                   transport_label(TRANSPORT_RTU)),
            .transport = TRANSPORT_RTU,
        };

        name_client(&summary, &serial->bus.client);
        buffer_append(list, &summary, sizeof(summary));
    }
}

static uint64_t count_closed(const struct server *server)
{
    return server->pool.closes.counts[CLOSE_DENIED];
}

bool effects_note_before(struct effects *effects, const struct server *server)
{
    list_listeners(&effects->listeners, server);
    effects->n_closed = count_closed(server);
    return !effects->listeners.failed;
}

static size_t count_of(const struct buffer *list)
{
    return list->length / sizeof(struct listener_summary);
}

static const struct listener_summary *item_of(const struct buffer *list, size_t index)
{
    return (const struct listener_summary *)(const void *)list->data + index;
}

static bool is_among(const struct listener_summary *summary, const struct buffer *list)
{
    for (size_t i = 0; i < count_of(list); i++) {
        if (strcmp(item_of(list, i)->label.text, summary->label.text) == 0)
            return true;
    }
    return false;
}

static bool is_stream(const struct listener_summary *summary)
{
    return summary->transport != TRANSPORT_UDP && summary->transport != TRANSPORT_RTU;
}

/* Whether a stream listener in the list takes connections to this address. */
static bool is_taken(const struct buffer *list, const struct endpoint *local)
{
    for (size_t i = 0; i < count_of(list); i++) {
        if (is_stream(item_of(list, i)) && endpoint_overlaps(&item_of(list, i)->endpoint, local))
            return true;
    }
    return false;
}

static void warn_of_orphans(struct effects *effects, const struct server *server,
                            const struct buffer *now)
{
    for (const struct connection_entry *entry = connection_table_first(&server->pool.connections);
         entry; entry = connection_table_next(entry)) {
        struct endpoint local = socket_local_endpoint(connection_describe(entry).fd);

        endpoint_unmap(&local);
        if (is_taken(&effects->listeners, &local) && !is_taken(now, &local))
            notes_add(&effects->warnings,
                      "client %s stays connected, but can't connect to %s again",
                      endpoint_format(&connection_client(entry)->address).text,
                      endpoint_format(&local).text);
    }
}

static void compare_listeners(struct effects *effects, const struct server *server)
{
    CLEANUP(buffer_clear) struct buffer now = { 0 };
    bool stream_has_closed = false;

    list_listeners(&now, server);
    if (now.failed) {
        notes_add(&effects->warnings, "memory ran out, so changes to listeners are not listed");
        return;
    }

    for (size_t i = 0; i < count_of(&effects->listeners); i++) {
        const struct listener_summary *old = item_of(&effects->listeners, i);

        if (is_among(old, &now))
            continue;
        notes_add(effects->changed, "listener %s: closed", old->label.text);
        if (old->client.text[0] != '\0')
            notes_add(&effects->warnings, "client %s uses %s, which has closed", old->client.text,
                      old->label.text);
        stream_has_closed |= is_stream(old);
    }
    for (size_t i = 0; i < count_of(&now); i++) {
        if (!is_among(item_of(&now, i), &effects->listeners))
            notes_add(effects->changed, "listener %s: opened", item_of(&now, i)->label.text);
    }
    if (stream_has_closed)
        warn_of_orphans(effects, server, &now);
}

static void compare_setting(struct notes *changed, const char *key, const char *old,
                            const char *new)
{
    if (strcmp(old, new) != 0)
        notes_add(changed, "%s %s -> %s", key, old, new);
}

static void compare_seconds(struct notes *changed, const char *key, usec_t old, usec_t new)
{
    if (old != new)
        notes_add(changed, "%s %g -> %g", key, usec_to_seconds(old), usec_to_seconds(new));
}

static struct phrase describe_http(const struct http_settings *http_settings)
{
    return http_settings ? endpoint_format(&http_settings->endpoint) : phrase_format("off");
}

static void compare_settings(struct notes *changed, const struct config *old,
                             const struct config *new)
{
    if (old->max_connections != new->max_connections)
        notes_add(changed, "max_connections %zu -> %zu", old->max_connections,
                  new->max_connections);
    compare_seconds(changed, "idle_timeout", old->idle_timeout, new->idle_timeout);
    compare_seconds(changed, "frame_timeout", old->frame_timeout, new->frame_timeout);
    compare_seconds(changed, "keepalive", old->keepalive, new->keepalive);

    compare_setting(changed, "http", describe_http(old->http_settings).text,
                    describe_http(new->http_settings).text);
    if (old->http_settings && new->http_settings &&
        strcmp(old->http_settings->token, new->http_settings->token) != 0)
        notes_add(changed, "the http token");
    compare_setting(changed, "mqtt", old->broker ? old->map->broker.text : "off",
                    new->broker ? new->map->broker.text : "off");
    if (old->broker && new->broker && memcmp(old->broker, new->broker, sizeof(*old->broker)) != 0)
        notes_add(changed, "the mqtt settings, so modbusd connects again");
}

/* Rules know listeners by their places in the list, whatever addresses those have. */
static bool listeners_have_shifted(const struct config *old, const struct config *new)
{
    for (size_t i = 0; i < MIN(old->n_listen, new->n_listen); i++) {
        const struct listener_settings *a = &old->listen[i];
        const struct listener_settings *b = &new->listen[i];

        if (a->transport != b->transport ||
            (a->transport == TRANSPORT_RTU ? strcmp(a->serial.path, b->serial.path) != 0
                                           : !endpoint_equals(&a->endpoint, &b->endpoint)))
            return true;
    }
    return false;
}

static void warn_of_loss(void *context, const struct client *client)
{
    struct effects *effects = context;
    struct user user = { .address = &client->address,
                         .usage = &client->usage,
                         .grant = &client->grant };

    losses_list(&effects->warnings, &effects->losses, &user);
}

void effects_list(struct effects *effects, const struct server *server, const struct config *old,
                  const struct config *new)
{
    uint64_t n_closed = count_closed(server) - effects->n_closed;

    compare_listeners(effects, server);
    compare_settings(effects->changed, old, new);
    device_changes_list(effects->changed, old->map, new->map);
    if (!effects->losses.rules_differ && new->map->access.names_listeners &&
        listeners_have_shifted(old, new)) {
        effects->losses.rules_differ = true;
        notes_add(effects->changed, "the listeners that the access rules name");
    }
    if (n_closed > 0)
        notes_add(&effects->warnings,
                  "the new config has closed %zu connection%s; the log says why", (size_t)n_closed,
                  plural((size_t)n_closed));
    server_visit_clients(server, warn_of_loss, effects);
}

void effects_clear(struct effects *effects)
{
    losses_clear(&effects->losses);
    buffer_clear(&effects->listeners);
    notes_clear(&effects->warnings);
}
