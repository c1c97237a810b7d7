/* The command `list`: prints the map with its live values. */
#include <stdio.h>

#include "ctl/commands/commands.h"
#include "ctl/grid.h"
#include "ctl/output.h"
#include "ctl/state_words.h"
#include "util/cli/memory.h"

enum {
    ELEMENTS_LISTED = 8
};

static struct phrase format_type(struct json_object *point)
{
    struct phrase phrase = phrase_format("%s", member_text(point, "type", ""));
    int bit = json_object_get_int(json_get(point, "bit"));
    int n_bits = json_object_get_int(json_get(point, "bits"));

    if (json_get(point, "length"))
        phrase_append(&phrase, "(%s)", member_text(point, "length", ""));
    if (json_get(point, "count"))
        phrase_append(&phrase, "[%s]", member_text(point, "count", ""));
    if (n_bits > 1)
        phrase_append(&phrase, " bits %d-%d", bit, bit + n_bits - 1);
    else if (json_get(point, "bit"))
        phrase_append(&phrase, " bit %d", bit);
    if (json_get(point, "alone"))
        phrase_append(&phrase, " alone");
    return phrase;
}

static void add_row(struct grid *grid, struct json_object *point)
{
    CLEANUP(buffer_clear) struct buffer value = { 0 };

    replace_by_words(point, "value", "state");
    append_value(&value, json_get(point, "value"), ELEMENTS_LISTED);
    if (json_get(point, "unit"))
        buffer_format(&value, " %s", member_text(point, "unit", ""));
    if (is_stale(point))
        buffer_append_text(&value, json_get(point, "fallback") ? " (stale: fallback)" : " (stale)");

    grid_add_all(grid, (const char *const[]){
                           member_text(point, "point", ""), member_text(point, "table", ""),
                           json_get(point, "address") ? format_addresses(point, "cells").text : "",
                           member_text(point, "modicon", ""), format_type(point).text,
                           member_text(point, "access", ""), checked_text(&value) });
}

struct listing {
    const struct invocation *invocation;
    struct grid grid;
    struct buffer json; /* printed only once it is whole */
};

static void listing_clear(struct listing *listing)
{
    grid_clear(&listing->grid);
    buffer_clear(&listing->json);
}

/* The daemon gives each point a line, so a large map needs no tree of the whole reply. */
static void on_listing_line(void *context, const char *line)
{
    struct listing *listing = context;

    if (listing->invocation->json) {
        buffer_format(&listing->json, "%s\n", line);
        return;
    }

    JSON point = parse_reply(line);
    if (!json_get(point, "point"))
        return;
    if (!listing->invocation->names_only)
        add_row(&listing->grid, point);
    else if (json_get(point, "name"))
        puts(member_text(point, "point", ""));
}

int command_list(const struct invocation *invocation)
{
    static const char *const heading[] = { "POINT", "TABLE",  "WIRE", "MODICON",
                                           "TYPE",  "ACCESS", "VALUE" };
    CLEANUP(buffer_clear) struct buffer path = { 0 };
    CLEANUP(listing_clear)
    struct listing listing = { .invocation = invocation, .grid.n_columns = ARRAY_SIZE(heading) };

    buffer_append_text(&path, "/v1/points");
    path_add_parameter(&path, "device", invocation->device);
    if (!invocation->json && !invocation->names_only)
        grid_add_all(&listing.grid, heading);

    if (api_client_read_lines(invocation->api, checked_text(&path), false, on_listing_line,
                              &listing) != API_RESULT_OK)
        return api_client_report_error(invocation->api);
    fputs(checked_text(&listing.json), stdout);
    grid_print(&listing.grid, "");
    return EXIT_SUCCESS;
}
