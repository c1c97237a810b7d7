#include "daemon/reload/listener_changes.h"

#include "net/socket.h"

/* A listening socket or a serial port. */
struct listener_summary {
    struct phrase label;
    struct endpoint endpoint;
    enum transport transport;
    struct phrase client; /* a client that would lose it; a connection outlives its listener */
};

static void name_client(void *context, const struct client *client)
{
    struct listener_summary *summary = context;

    if (client->counts.requests > 0)
        summary->client = endpoint_format(&client->address);
}

void listener_changes_snapshot(struct buffer *list, const struct server *server)
{
    const struct listener *listener;
    const struct serial_port *port;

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
    TAILQ_FOREACH(port, &server->serial_ports.list, link) {
        struct listener_summary summary = {
            .label = phrase_format("%s at %s%s", port->settings.path,
                                   serial_settings_format(&port->settings).text,
                                   transport_label(TRANSPORT_RTU)),
            .transport = TRANSPORT_RTU,
        };

        name_client(&summary, &port->bus.client);
        buffer_append(list, &summary, sizeof(summary));
    }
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
    return summary->transport != TRANSPORT_UDP && !transport_is_serial(summary->transport);
}

/* Whether a stream listener in the list takes connections to this address. */
static bool is_listened_on(const struct buffer *list, const struct endpoint *local)
{
    for (size_t i = 0; i < count_of(list); i++) {
        if (is_stream(item_of(list, i)) && endpoint_overlaps(&item_of(list, i)->endpoint, local))
            return true;
    }
    return false;
}

static void warn_of_clients_without_listener(struct notes *warnings, const struct buffer *before,
                                             const struct server *server,
                                             const struct buffer *after)
{
    for (const struct connection_entry *entry = connection_table_first(&server->pool.connections);
         entry; entry = connection_table_next(entry)) {
        struct endpoint local = socket_local_endpoint(connection_describe(entry).fd);

        endpoint_unmap(&local);
        if (is_listened_on(before, &local) && !is_listened_on(after, &local))
            notes_add(warnings, "client %s stays connected, but can't connect to %s again",
                      endpoint_format(&connection_client(entry)->address).text,
                      endpoint_format(&local).text);
    }
}

void listener_changes_list(struct notes *changed, struct notes *warnings,
                           const struct buffer *before, const struct server *server)
{
    CLEANUP(buffer_clear) struct buffer after = { 0 };
    bool stream_has_closed = false;

    listener_changes_snapshot(&after, server);
    if (after.failed) {
        notes_add(warnings, "memory ran out, so changes to listeners are not listed");
        return;
    }

    for (size_t i = 0; i < count_of(before); i++) {
        const struct listener_summary *listener = item_of(before, i);

        if (is_among(listener, &after))
            continue;
        notes_add(changed, "listener %s: closed", listener->label.text);
        if (listener->client.text[0] != '\0')
            notes_add(warnings, "client %s uses %s, which has closed", listener->client.text,
                      listener->label.text);
        stream_has_closed |= is_stream(listener);
    }
    for (size_t i = 0; i < count_of(&after); i++) {
        if (!is_among(item_of(&after, i), before))
            notes_add(changed, "listener %s: opened", item_of(&after, i)->label.text);
    }
    if (stream_has_closed)
        warn_of_clients_without_listener(warnings, before, server, &after);
}
