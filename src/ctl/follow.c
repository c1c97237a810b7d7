/* watch and trace */
#include <stdio.h>

#include "ctl/commands/commands.h"
#include "ctl/output.h"
#include "util/cli/memory.h"
#include "util/cli/messages.h"

#define DATA_PREFIX "data: "

enum {
    RETRY_USEC = 100000,
    VALUES_SHOWN = 16,
};

struct follower {
    bool json;
    void (*print)(struct json_object *event);
    bool has_listened;
    bool listening;
};

static void on_line(void *context, const char *line)
{
    struct follower *follower = context;

    if (!follower->listening && follower->has_listened)
        cli_error("connected again; what happened meanwhile was not seen");
    follower->listening = follower->has_listened = true;
    if (strncmp(line, DATA_PREFIX, strlen(DATA_PREFIX)) != 0)
        return;

    line += strlen(DATA_PREFIX);
    if (follower->json) {
        puts(line);
        return;
    }

    JSON event = parse_reply(line);
    if (strcmp(member_text(event, "event", ""), "lost") == 0)
        cli_error("lost %s events, which came faster than they were read",
                  member_text(event, "count", ""));
    else if (strcmp(member_text(event, "event", ""), "reload") == 0)
        cli_error("modbusd has reloaded its config");
    else
        follower->print(event);
}

/* Goes on until the daemon refuses, which it may do after a restart with another map. */
static int follow(const struct invocation *invocation, const struct buffer *path,
                  void (*print)(struct json_object *))
{
    struct follower follower = { .json = invocation->json, .print = print };

    while (link_read_lines(invocation->link, checked_text(path), true, on_line, &follower) !=
               OUTCOME_REFUSED &&
           follower.has_listened) {
        if (follower.listening)
            cli_error("modbusd went away; waiting for it");
        follower.listening = false;
        usleep(RETRY_USEC);
    }
    return link_fail(invocation->link);
}

static void print_write(struct json_object *event)
{
    CLEANUP(buffer_clear) struct buffer values = { 0 };
    const char *kind = member_text(event, "event", "");

    if (strcmp(kind, "stale") == 0)
        cli_error("%s went stale at %s", member_text(event, "point", ""),
                  member_text(event, "time", ""));
    if (strcmp(kind, "write") != 0 && strcmp(kind, "current") != 0)
        return;

    json_append(&values, json_get(event, json_get(event, "old") ? "old" : "new"));
    buffer_append_text(&values, " -> ");
    json_append(&values, json_get(event, "new"));
    printf("%s %s %s %s %s%s%s\n", member_text(event, "sequence", "0"),
           member_text(event, "time", ""), member_text(event, "point", ""), checked_text(&values),
           member_text(event, "client", member_text(event, "source", kind)),
           json_get(event, "function") ? " function " : "", member_text(event, "function", ""));
}

int command_watch(const struct invocation *invocation)
{
    CLEANUP(buffer_clear) struct buffer path = { 0 };

    buffer_append_text(&path, "/v1/events");
    path_add_parameter(&path, "current", invocation->current ? "true" : NULL);
    path_add_parameter(&path, "device", invocation->device);
    for (size_t i = 0; i < invocation->n_arguments; i++)
        path_add_parameter(&path, "point", invocation->arguments[i]);
    return follow(invocation, &path, print_write);
}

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

/* No device is looked up for a frame that was only overheard, though it may be for one of ours. */
static const char *device_of(struct json_object *event)
{
    bool is_overheard =
        strncmp(member_text(event, "reason", ""), "overheard", strlen("overheard")) == 0;

    return member_text(event, "device", is_overheard ? "overheard" : "no device");
}

static void print_exchange(struct json_object *event)
{
    CLEANUP(buffer_clear) struct buffer asked = { 0 };

    if (json_get(event, "function"))
        buffer_format(&asked, " unit %s (%s), function %s (%s)", member_text(event, "unit", ""),
                      device_of(event), member_text(event, "function", ""),
                      member_text(event, "function_name", ""));
    printf("%s %s%s\n  > %s\n  < %s\n", member_text(event, "time", ""),
           member_text(event, "client", ""), checked_text(&asked),
           member_text(event, "request", ""), member_text(event, "reply", "no reply"));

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
    return follow(invocation, &path, print_exchange);
}
