#include "ctl/upstream_status.h"

#include "ctl/output.h"
#include "util/cli/memory.h"

/* Adds a line, and leaves `text` empty for the next. */
static void add_line(struct grid *grid, const char *heading, struct buffer *text)
{
    grid_add_all(grid, (const char *const[]){ heading, checked_text(text) });
    buffer_clear(text);
}

static uint64_t count_of(struct json_object *object, const char *key)
{
    return json_object_get_uint64(json_get(object, key));
}

/* "3 timeouts" */
static struct phrase counted(struct json_object *object, const char *key, const char *noun)
{
    return phrase_format("%s %s%s", member_text(object, key, ""), noun,
                         plural((size_t)count_of(object, key)));
}

static void add_last_error(struct grid *grid, struct json_object *object)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    if (!json_get(object, "last_error"))
        return;
    buffer_append_text(&text, "last error");
    if (json_get(object, "last_error_time"))
        buffer_format(&text, ", at %s", member_text(object, "last_error_time", ""));
    buffer_format(&text, ": %s", member_text(object, "last_error", ""));
    add_line(grid, "", &text);
}

static void add_link(struct grid *grid, struct json_object *link)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    buffer_format(&text, "%s, at %s%s: %s since %s", member_text(link, "name", ""),
                  member_text(link, "address", ""), transport_label(transport_of(link)),
                  member_text(link, "state", ""), member_text(link, "since", ""));
    add_line(grid, "upstream", &text);
    buffer_format(&text, "%.0f%% busy; %s waiting, %s from the cache, %s not sent; %s",
                  100 * json_object_get_double(json_get(link, "busy")),
                  member_text(link, "queued", ""), member_text(link, "cached", ""),
                  member_text(link, "unsent", ""), counted(link, "connects", "connect").text);
    add_line(grid, "", &text);
    add_last_error(grid, link);
}

static void add_unit(struct grid *grid, struct json_object *unit)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    buffer_format(
        &text, "%s; %s, %s, %s, %s", member_text(unit, "state", ""),
        counted(unit, "requests", "request").text, counted(unit, "exceptions", "exception").text,
        counted(unit, "timeouts", "timeout").text, counted(unit, "errors", "other error").text);
    if (json_get(unit, "response_time"))
        buffer_format(&text, "; the last reply took %s",
                      format_duration(unit, "response_time").text);
    add_line(grid, phrase_format("  unit %s", member_text(unit, "unit", "")).text, &text);
    add_last_error(grid, unit);
}

static void add_set_apart(struct grid *grid, struct json_object *poll)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };
    struct json_object *names = json_get(poll, "set_apart_points");
    size_t n_names = json_length(names);

    if (n_names == 0)
        return;
    for (size_t i = 0; i < n_names; i++)
        buffer_format(&text, "%s%s", i > 0 ? ", " : "refused by the device, and set apart: ",
                      checked_json_text(json_object_array_get_idx(names, i)));
    if (count_of(poll, "set_apart") > n_names)
        buffer_format(&text, ", and %zu more", (size_t)count_of(poll, "set_apart") - n_names);
    add_line(grid, "", &text);
}

static void add_poll(struct grid *grid, struct json_object *poll)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    buffer_format(&text, "%s, from unit %s every %s s in %s; %s, %s failed, %s",
                  member_text(poll, "device", ""), member_text(poll, "unit", ""),
                  member_text(poll, "period", ""), counted(poll, "reads", "read").text,
                  counted(poll, "rounds", "round").text, member_text(poll, "failed", ""),
                  counted(poll, "overruns", "overrun").text);
    add_line(grid, "  poll", &text);

    if (json_get(poll, "error")) {
        buffer_format(&text, "the last round failed: %s", member_text(poll, "error", ""));
        add_line(grid, "", &text);
    } else if (json_get(poll, "duration")) {
        buffer_format(
            &text, "the last round took %s%s", format_duration(poll, "duration").text,
            json_object_get_boolean(json_get(poll, "late")) ? ", so the period is not kept" : "");
        add_line(grid, "", &text);
    }
    add_set_apart(grid, poll);
}

void upstream_status_add(struct grid *grid, struct json_object *link)
{
    struct json_object *units = json_get(link, "units");
    struct json_object *polls = json_get(link, "polls");

    add_link(grid, link);
    for (size_t i = 0; i < json_length(units); i++)
        add_unit(grid, json_object_array_get_idx(units, i));
    for (size_t i = 0; i < json_length(polls); i++)
        add_poll(grid, json_object_array_get_idx(polls, i));
}
