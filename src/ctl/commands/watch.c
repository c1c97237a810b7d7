/* The command `watch`: prints a line for every write. */
#include <stdio.h>

#include "ctl/commands/commands.h"
#include "ctl/follow.h"
#include "ctl/state_words.h"
#include "util/cli/memory.h"
#include "util/cli/messages.h"

static void print_write(struct json_object *event)
{
    CLEANUP(buffer_clear) struct buffer values = { 0 };
    const char *kind = member_text(event, "event", "");

    if (strcmp(kind, "stale") == 0)
        cli_error("%s went stale at %s", member_text(event, "point", ""),
                  member_text(event, "time", ""));
    if (strcmp(kind, "write") != 0 && strcmp(kind, "current") != 0)
        return;

    replace_by_words(event, "old", "old_state");
    replace_by_words(event, "new", "new_state");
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
    return follow_events(invocation->api, invocation->json, &path, print_write);
}
