/* GET /v1/clients, the list of Modbus clients. */
#include "api/json/render.h"
#include "api/routes/handlers.h"

static struct json_object *render_client(const struct client *client, const struct map *map)
{
    struct json_object *object = json_object_new_object();

    json_set_text(object, "client", endpoint_format(&client->address).text);
    json_set_text(object, "protocol", transport_names[client->transport]);
    json_set_text(object, "listener", routing_table(&map->routing, client->listen_index)->name);
    json_set_text(object, "role", client->role);
    json_set_text(object, "connected", clock_format(client->connected).text);
    if (client->counts.requests > 0)
        json_set_text(object, "last_request", clock_format(client->last_request).text);
    render_counts(object, client->counts);

    if (client->last_refusal.refusal.kind)
        json_set(object, "last_refusal", render_past_refusal(&client->last_refusal, map));
    return object;
}

/* Connections come and go, so they are copied at once, and then rendered a few at a time. */
struct client_list {
    struct http_stream stream;
    struct map *map;
    size_t count;
    size_t next;
    struct client clients[];
};

static bool fill_list(struct http_stream *stream, struct buffer *piece)
{
    enum {
        CLIENTS_PER_PIECE = 64
    };
    struct client_list *list = CONTAINER_OF(stream, struct client_list, stream);

    if (list->next == 0)
        buffer_append_text(piece, "{\"clients\":[");
    for (int i = 0; i < CLIENTS_PER_PIECE && list->next < list->count; i++, list->next++) {
        JSON json = render_client(&list->clients[list->next], list->map);
        buffer_append_text(piece, list->next > 0 ? "," : "");
        json_append(piece, json);
    }
    if (list->next == list->count)
        buffer_append_text(piece, "]}\n");
    return list->next < list->count;
}

static void release_list(struct http_stream *stream)
{
    struct client_list *list = CONTAINER_OF(stream, struct client_list, stream);

    for (size_t i = 0; i < list->count; i++)
        free((char *)list->clients[i].role);
    map_unref(list->map);
    free(list);
}

static int compare_clients(const void *a, const void *b)
{
    return COMPARE(((const struct client *)a)->connected, ((const struct client *)b)->connected);
}

static void count_client(void *count, const struct client *client)
{
    ++*(size_t *)count;
}

static void copy_client(void *context, const struct client *client)
{
    struct client_list *list = context;
    struct client *copy = &list->clients[list->count++];

    *copy = *client;
    copy->role = copy->role ? strdup(copy->role) : NULL;
}

void get_clients(struct api_request *request)
{
    size_t count = 0;

    server_visit_clients(request->api->server, count_client, &count);
    struct client_list *list = malloc(sizeof(*list) + count * sizeof(list->clients[0]));
    if (!list) {
        api_request_fail_memory(request);
        return;
    }
    *list = (struct client_list){ .stream = { .fill = fill_list, .release = release_list },
                                  .map = map_ref(request->api->map) };
    server_visit_clients(request->api->server, copy_client, list);
    qsort(list->clients, list->count, sizeof(list->clients[0]), compare_clients);
    http_stream_start(request->http, request->evhttp, "application/json", &list->stream);
}
