/* The command `trace`: prints requests and replies as they pass. */
#include <stdio.h>

#include "ctl/commands/commands.h"
#include "ctl/follow.h"
#include "ctl/output.h"
#include "util/cli/memory.h"

enum {
    VALUES_SHOWN = 16
};

static void append_points(struct buffer *text, struct json_object *access)
{
    struct json_object *points = json_get(access, "points");

    for (size_t i = 0; i < json_length(points); i++) {
        struct json_object *point = json_object_array_get_idx(points, i);
        buffer_format(text, "%s%s", i > 0 ? ", " : "\n    ", member_text(point, "point", ""));
        if (json_get(point, "value")) {
            buffer_append_text(text, " = ");
            json_append(text, json_get(point, "value"));
        }
        if (json_get(point, "state"))
            buffer_format(text, " (%s)", member_text(point, "state", ""));
    }
    if (json_get(access, "more_points"))
        buffer_format(text, ", and %s more", member_text(access, "more_points", ""));
}

static void print_access(struct json_object *access, const char *verb)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    if (!access)
        return;
    if (json_get(access, "values")) {
        buffer_append_text(&text, ": ");
        append_value(&text, json_get(access, "values"), VALUES_SHOWN);
    } else if (json_get(access, "and_mask")) {
        buffer_format(&text, ": AND %04X, OR %04X",
                      (unsigned)json_object_get_int(json_get(access, "and_mask")),
                      (unsigned)json_object_get_int(json_get(access, "or_mask")));
    }
    append_points(&text, access);
    printf("    %s %s %s%s\n", verb, member_text(access, "table", ""),
           format_addresses(access, "count").text, checked_text(&text));
}

/* The daemon looks up no device for an overheard frame, though the frame may be for one. */
static const char *device_of(struct json_object *event)
{
    bool is_overheard =
        strncmp(member_text(event, "reason", ""), "overheard", strlen("overheard")) == 0;

    return member_text(event, "device", is_overheard ? "overheard" : "no device");
}

static void print_client_side(struct json_object *event)
{
    CLEANUP(buffer_clear) struct buffer asked = { 0 };

    if (json_get(event, "listener"))
        buffer_format(&asked, " on %s", member_text(event, "listener", ""));
    if (json_get(event, "function"))
        buffer_format(&asked, " unit %s (%s), function %s (%s)", member_text(event, "unit", ""),
                      device_of(event), member_text(event, "function", ""),
                      member_text(event, "function_name", ""));
    printf("%s %s%s\n  > %s\n  < %s\n", member_text(event, "time", ""),
           member_text(event, "client", ""), checked_text(&asked),
           member_text(event, "request", ""), member_text(event, "reply", "no reply"));
}

/* A poll or a local write has no client. */
static void print_own_heading(struct json_object *event)
{
    printf("%s %s (%s), function %s (%s)\n", member_text(event, "time", ""),
           json_get(event, "write") ? "local write" : "poll", member_text(event, "device", ""),
           member_text(event, "function", ""), member_text(event, "function_name", ""));
}

static void print_upstream_side(struct json_object *upstream)
{
    if (!upstream)
        return;

    printf("  upstream %s, unit %s: ", member_text(upstream, "name", "-"),
           member_text(upstream, "unit", ""));
    if (json_object_get_boolean(json_get(upstream, "cached")))
        puts("from the cache");
    else if (!json_get(upstream, "request"))
        puts("not sent");
    else
        printf("%s\n  >> %s\n  << %s\n", format_duration(upstream, "duration").text,
               member_text(upstream, "request", ""), member_text(upstream, "reply", "no reply"));
}

static void print_exchange(struct json_object *event)
{
    if (json_get(event, "client"))
        print_client_side(event);
    else
        print_own_heading(event);
    print_upstream_side(json_get(event, "upstream"));

    print_access(json_get(event, "write"), "write");
    print_access(json_get(event, "read"), "read");
    for (size_t i = 0; i < json_length(json_get(event, "groups")); i++)
        print_access(json_object_array_get_idx(json_get(event, "groups"), i), "records of");
    if (json_get(event, "exception"))
        printf("    exception %02X (%s)\n",
               (unsigned)json_object_get_int(json_get(event, "exception")),
               member_text(event, "exception_name", ""));
    if (json_get(event, "reason"))
        printf("    %s\n", member_text(event, "reason", ""));
}

int command_trace(const struct invocation *invocation)
{
    CLEANUP(buffer_clear) struct buffer path = { 0 };

    buffer_append_text(&path, "/v1/trace");
    path_add_parameter(&path, "client", invocation->client);
    path_add_parameter(&path, "device", invocation->device);
    path_add_parameter(&path, "exceptions", invocation->exceptions_only ? "true" : NULL);
    path_add_parameter(&path, "polls", invocation->polls ? "true" : NULL);
    return follow_events(invocation->api, invocation->json, &path, print_exchange);
}
