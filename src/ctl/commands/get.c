/* The command `get`: prints the values of points. */
#include <stdio.h>

#include "ctl/commands/commands.h"
#include "ctl/output.h"
#include "ctl/state_words.h"
#include "util/cli/memory.h"
#include "util/cli/messages.h"

static void print_named_value(struct json_object *point)
{
    CLEANUP(buffer_clear) struct buffer value = { 0 };

    append_value(&value, json_get(point, "value"), SIZE_MAX);
    printf("%s %s\n", member_text(point, "point", ""), checked_text(&value));
}

static const char *describe_consequence(struct json_object *point)
{
    if (json_get(point, "fallback"))
        return "its fallback is in force";
    if (!json_get(point, "address"))
        return "formulas that use it are stale";
    return json_get(point, "stale_reads") ? "Modbus reads of it get no reply"
                                          : "Modbus reads of it get exception 04";
}

static void explain_staleness(struct json_object *point)
{
    if (is_stale(point))
        cli_error("%s; %s", member_text(point, "reason", "the value is stale"),
                  describe_consequence(point));
    else if (json_get(point, "reason"))
        cli_error("%s", member_text(point, "reason", ""));
}

int command_get(const struct invocation *invocation)
{
    CLEANUP(buffer_clear) struct buffer path = { 0 };
    JSON reply = NULL;

    buffer_append_text(&path, "/v1/points");
    for (size_t i = 0; i < invocation->n_arguments; i++)
        path_add_parameter(&path, "point", invocation->arguments[i]);
    if (api_client_request(invocation->api, "GET", checked_text(&path), NULL, &reply) !=
        API_RESULT_OK)
        return api_client_report_error(invocation->api);

    struct json_object *points = json_get(reply, "points");
    size_t count = json_length(points);
    if (invocation->json) {
        print_json(count == 1 ? json_object_array_get_idx(points, 0) : reply);
        return EXIT_SUCCESS;
    }

    for (size_t i = 0; i < count; i++) {
        struct json_object *point = json_object_array_get_idx(points, i);

        replace_by_words(point, "value", "state");
        (count == 1 ? print_bare_value : print_named_value)(point);
        explain_staleness(point);
    }
    return EXIT_SUCCESS;
}
