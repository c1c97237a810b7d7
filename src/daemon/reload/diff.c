#include "daemon/reload/diff.h"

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

bool reload_diff_begin(struct reload_diff *diff, const struct server *server)
{
    list_listeners(&diff->listeners, server);
    diff->n_closed = count_closed(server);
    return !diff->listeners.failed;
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

static void warn_of_orphans(struct reload_diff *diff, const struct server *server,
                            const struct buffer *now)
{
    for (const struct connection_entry *entry = connection_table_first(&server->pool.connections);
         entry; entry = connection_table_next(entry)) {
        struct endpoint local = socket_local_endpoint(connection_describe(entry).fd);

        endpoint_unmap(&local);
        if (is_taken(&diff->listeners, &local) && !is_taken(now, &local))
            notes_add(&diff->warnings, "client %s stays connected, but can't connect to %s again",
                      endpoint_format(&connection_client(entry)->address).text,
                      endpoint_format(&local).text);
    }
}

static void compare_listeners(struct reload_diff *diff, const struct server *server)
{
    CLEANUP(buffer_clear) struct buffer now = { 0 };
    bool stream_has_closed = false;

    list_listeners(&now, server);
    if (now.failed) {
        notes_add(&diff->warnings, "memory ran out, so changes to listeners are not listed");
        return;
    }

    for (size_t i = 0; i < count_of(&diff->listeners); i++) {
        const struct listener_summary *before = item_of(&diff->listeners, i);

        if (is_among(before, &now))
            continue;
        notes_add(diff->changed, "listener %s: closed", before->label.text);
        if (before->client.text[0] != '\0')
            notes_add(&diff->warnings, "client %s uses %s, which has closed", before->client.text,
                      before->label.text);
        stream_has_closed |= is_stream(before);
    }
    for (size_t i = 0; i < count_of(&now); i++) {
        if (!is_among(item_of(&now, i), &diff->listeners))
            notes_add(diff->changed, "listener %s: opened", item_of(&now, i)->label.text);
    }
    if (stream_has_closed)
        warn_of_orphans(diff, server, &now);
}

static void compare_setting(struct notes *changed, const char *key, const char *before,
                            const char *after)
{
    if (strcmp(before, after) != 0)
        notes_add(changed, "%s %s -> %s", key, before, after);
}

static void compare_seconds(struct notes *changed, const char *key, usec_t before, usec_t after)
{
    if (before != after)
        notes_add(changed, "%s %g -> %g", key, usec_to_seconds(before), usec_to_seconds(after));
}

static struct phrase describe_http(const struct http_settings *http_settings)
{
    return http_settings ? endpoint_format(&http_settings->endpoint) : phrase_format("off");
}

static void compare_settings(struct notes *changed, const struct config *before,
                             const struct config *after)
{
    if (before->max_connections != after->max_connections)
        notes_add(changed, "max_connections %zu -> %zu", before->max_connections,
                  after->max_connections);
    compare_seconds(changed, "idle_timeout", before->idle_timeout, after->idle_timeout);
    compare_seconds(changed, "frame_timeout", before->frame_timeout, after->frame_timeout);
    compare_seconds(changed, "keepalive", before->keepalive, after->keepalive);

    compare_setting(changed, "http", describe_http(before->http_settings).text,
                    describe_http(after->http_settings).text);
    if (before->http_settings && after->http_settings &&
        strcmp(before->http_settings->token, after->http_settings->token) != 0)
        notes_add(changed, "the http token");
    compare_setting(changed, "mqtt", before->broker ? before->map->broker.text : "off",
                    after->broker ? after->map->broker.text : "off");
    if (before->broker && after->broker &&
        memcmp(before->broker, after->broker, sizeof(*before->broker)) != 0)
        notes_add(changed, "the mqtt settings, so modbusd connects again");
}

/* Rules know listeners by their places in the list, whatever addresses those have. */
static bool listeners_have_shifted(const struct config *before, const struct config *after)
{
    for (size_t i = 0; i < MIN(before->n_listen, after->n_listen); i++) {
        const struct listener_settings *a = &before->listen[i];
        const struct listener_settings *b = &after->listen[i];

        if (a->transport != b->transport ||
            (a->transport == TRANSPORT_RTU ? strcmp(a->serial.path, b->serial.path) != 0
                                           : !endpoint_equals(&a->endpoint, &b->endpoint)))
            return true;
    }
    return false;
}

static void warn_of_loss(void *context, const struct client *client)
{
    struct reload_diff *diff = context;
    struct user user = { .address = &client->address,
                         .usage = &client->usage,
                         .grant = &client->grant };

    losses_list(&diff->warnings, &diff->losses, &user);
}

void reload_diff_finish(struct reload_diff *diff, const struct server *server,
                        const struct config *before, const struct config *after)
{
    uint64_t n_closed = count_closed(server) - diff->n_closed;

    compare_listeners(diff, server);
    compare_settings(diff->changed, before, after);
    device_changes_list(diff->changed, before->map, after->map);
    if (!diff->losses.rules_differ && after->map->access.names_listeners &&
        listeners_have_shifted(before, after)) {
        diff->losses.rules_differ = true;
        notes_add(diff->changed, "the listeners that the access rules name");
    }
    if (n_closed > 0)
        notes_add(&diff->warnings, "the new config has closed %zu connection%s; the log says why",
                  (size_t)n_closed, plural((size_t)n_closed));
    server_visit_clients(server, warn_of_loss, diff);
}

void reload_diff_clear(struct reload_diff *diff)
{
    losses_clear(&diff->losses);
    buffer_clear(&diff->listeners);
    notes_clear(&diff->warnings);
}
