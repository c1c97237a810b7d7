/* The commands `status` and `clients`: print what the daemon serves, and to whom. */
#include "ctl/commands/commands.h"
#include "ctl/grid.h"
#include "ctl/output.h"
#include "ctl/upstream_status.h"
#include "util/cli/memory.h"

static int show(const struct invocation *invocation, const char *path,
                void (*fill)(struct grid *, struct json_object *))
{
    CLEANUP(grid_clear) struct grid grid = { 0 };
    JSON reply = NULL;

    if (api_client_request(invocation->api, "GET", path, NULL, &reply) != API_RESULT_OK)
        return api_client_report_error(invocation->api);
    if (invocation->json)
        print_json(reply);
    else
        fill(&grid, reply);
    grid_print(&grid, "");
    return EXIT_SUCCESS;
}

static void append_member(struct buffer *text, const char *before, struct json_object *object,
                          const char *key)
{
    if (json_get(object, key))
        buffer_format(text, "%s%s", before, member_text(object, key, ""));
}

static void add_listener(struct grid *grid, struct json_object *listener)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    buffer_format(&text, "%s%s", member_text(listener, "address", ""),
                  transport_label(transport_of(listener)));
    append_member(&text, ", as ", listener, "name");
    if (strcmp(member_text(listener, "devices", ""), "0") == 0)
        buffer_append_text(&text, ", with no device");
    append_member(&text, ", but it is not open: ", listener, "error");
    grid_add_all(grid, (const char *const[]){ "listening", checked_text(&text) });
}

static void add_broker(struct grid *grid, struct json_object *mqtt)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    buffer_format(&text, "%s: %s since %s%s%s", member_text(mqtt, "broker", ""),
                  member_text(mqtt, "state", ""), member_text(mqtt, "since", ""),
                  json_get(mqtt, "error") ? "; " : "", member_text(mqtt, "error", ""));
    if (json_get(mqtt, "version"))
        buffer_format(&text, "; MQTT %s", member_text(mqtt, "version", ""));
    grid_add_all(grid, (const char *const[]){ "mqtt", checked_text(&text) });
    grid_add(grid, "mqtt messages");
    grid_add(grid,
             phrase_format("%s received, %s values rejected, %s published, %s skipped",
                           member_text(mqtt, "received", ""), member_text(mqtt, "rejected", ""),
                           member_text(mqtt, "published", ""), member_text(mqtt, "skipped", ""))
                 .text);
    if (json_object_get_uint64(json_get(mqtt, "commands_sent")) > 0 ||
        json_object_get_uint64(json_get(mqtt, "commands_lost")) > 0) {
        grid_add(grid, "mqtt commands");
        grid_add(grid, phrase_format("%s sent, %s lost", member_text(mqtt, "commands_sent", ""),
                                     member_text(mqtt, "commands_lost", ""))
                           .text);
    }
    if (json_get(mqtt, "last_rejection"))
        grid_add_all(grid, (const char *const[]){ "last rejected",
                                                  member_text(mqtt, "last_rejection", "") });
}

/* "-" if there is none. */
static void append_refusal(struct buffer *text, struct json_object *refusal)
{
    if (refusal)
        buffer_format(text, "function %s got ", member_text(refusal, "function", ""));
    if (json_get(refusal, "exception"))
        buffer_format(text, "exception %02X: ",
                      (unsigned)json_object_get_int(json_get(refusal, "exception")));
    else if (refusal)
        buffer_append_text(text, "no reply: ");
    buffer_append_text(text, member_text(refusal, "reason", "-"));
}

static void add_last_refusal(struct grid *grid, struct json_object *refusal)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    buffer_format(&text, "%s: ", member_text(refusal, "client", ""));
    append_refusal(&text, refusal);
    grid_add_all(grid, (const char *const[]){ "last refusal", checked_text(&text) });
}

static void fill_status(struct grid *grid, struct json_object *status)
{
    static const char *const keys[] = {
        "version",  "pid",    "config",      "started",         "devices",
        "points",   "stale",  "connections", "max_connections", "requests",
        "refusals", "writes", "watchers",    "tracers",
    };
    struct json_object *listeners = json_get(status, "listeners");
    struct json_object *upstreams = json_get(status, "upstreams");

    grid->n_columns = 2;
    for (size_t i = 0; i < json_length(listeners); i++)
        add_listener(grid, json_object_array_get_idx(listeners, i));
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
        grid_add_all(grid, (const char *const[]){ keys[i], member_text(status, keys[i], "") });
    if (json_get(status, "last_refusal"))
        add_last_refusal(grid, json_get(status, "last_refusal"));
    if (json_get(status, "http"))
        grid_add_all(
            grid, (const char *const[]){
                      "page", phrase_format("http://%s/", member_text(status, "http", "")).text });
    if (json_get(status, "mqtt"))
        add_broker(grid, json_get(status, "mqtt"));
    for (size_t i = 0; i < json_length(upstreams); i++)
        upstream_status_add(grid, json_object_array_get_idx(upstreams, i));
}

int command_status(const struct invocation *invocation)
{
    return show(invocation, "/v1/status", fill_status);
}

static void add_client(struct grid *grid, struct json_object *client)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    append_refusal(&text, json_get(client, "last_refusal"));

    struct phrase who = phrase_format("%s", member_text(client, "client", ""));
    if (transport_of(client) == TRANSPORT_TLS)
        phrase_append(&who, " (TLS, %s)", member_text(client, "role", "no role"));
    else
        phrase_append(&who, "%s", transport_label(transport_of(client)));
    if (json_get(client, "listener"))
        phrase_append(&who, " on %s", member_text(client, "listener", ""));
    grid_add_all(grid,
                 (const char *const[]){ who.text, member_text(client, "connected", ""),
                                        member_text(client, "last_request", "-"),
                                        member_text(client, "requests", ""),
                                        member_text(client, "refusals", ""), checked_text(&text) });
}

static void fill_clients(struct grid *grid, struct json_object *reply)
{
    static const char *const heading[] = { "CLIENT",   "CONNECTED", "LAST REQUEST",
                                           "REQUESTS", "REFUSALS",  "LAST REFUSAL" };
    struct json_object *clients = json_get(reply, "clients");

    grid->n_columns = ARRAY_SIZE(heading);
    grid_add_all(grid, heading);
    for (size_t i = 0; i < json_length(clients); i++)
        add_client(grid, json_object_array_get_idx(clients, i));
}

int command_clients(const struct invocation *invocation)
{
    return show(invocation, "/v1/clients", fill_clients);
}
