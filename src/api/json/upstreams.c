#include "api/json/upstreams.h"

#include "api/json/render.h"
#include "map/target.h"
#include "map/value_json.h"
#include "util/clock.h"

enum {
    SET_APART_NAMED = 8
};

static const char *state_of(const struct link *link, const struct unit *unit)
{
    if (unit_is_down(unit))
        return "down";
    if (unit->is_failing)
        return "failing";
    return unit->n_replies > 0 && link->channel.state == CHANNEL_OPEN ? "up" : "unknown";
}

static struct json_object *render_unit(const struct link *link, size_t id)
{
    const struct unit *unit = &link->units.of[id];
    struct json_object *object = json_object_new_object();

    json_set_count(object, "unit", id);
    json_set_text(object, "state", state_of(link, unit));
    json_set_count(object, "requests", unit->n_requests);
    json_set_count(object, "exceptions", unit->n_exceptions);
    json_set_count(object, "timeouts", unit->n_timeouts);
    json_set_count(object, "errors", unit->n_errors);
    if (unit->n_replies > 0)
        json_set(object, "response_time", render_seconds(unit->response_time));
    if (unit->last_failure.kind) {
        json_set_text(object, "last_error", failure_explain(unit->last_failure).text);
        json_set_text(object, "last_error_time", clock_format(unit->last_failure_time).text);
    }
    return object;
}

static struct json_object *render_set_apart(const struct poll_plan *plan)
{
    struct json_object *names = json_object_new_array();

    for (uint32_t i = 0, n_named = 0; i < plan->n_items && n_named < SET_APART_NAMED; i++) {
        const struct poll_item *item = &plan->items[i];

        if (item->n_refusals == 0)
            continue;

        uint32_t index = point_elements_in(item->point, item->range).start;
        struct target target = target_of_element((struct point *)item->point, index);
        json_push(names, json_object_new_string(target_format(target).text));
        n_named++;
    }
    return names;
}

static struct json_object *render_group(const struct poll_group *group)
{
    struct json_object *object = json_object_new_object();

    json_set_text(object, "device", group->poller->device->name);
    json_set_count(object, "unit", (uint64_t)group->poller->device->remote->unit);
    json_set(object, "period", render_seconds(group->period));
    json_set_count(object, "reads", poll_plan_count_reads(&group->plan));
    json_set_count(object, "set_apart", group->plan.n_set_apart);
    if (group->plan.n_set_apart > 0)
        json_set(object, "set_apart_points", render_set_apart(&group->plan));
    json_set_count(object, "rounds", group->n_rounds);
    json_set_count(object, "failed", group->n_failed);
    json_set_count(object, "overruns", group->n_overruns);
    json_set_flag(object, "late", group->n_late > 0);
    if (group->n_rounds > group->n_failed)
        json_set(object, "duration", render_seconds(group->duration));
    json_set_text(object, "error", unless_empty(failure_explain(group->last_failure).text));
    return object;
}

static struct json_object *render_link(const struct link *link, usec_t now)
{
    static const char *const states[] = {
        [CHANNEL_CONNECTING] = "connecting",
        [CHANNEL_OPEN] = "connected",
        [CHANNEL_DOWN] = "disconnected",
    };
    struct json_object *object = json_object_new_object();
    struct json_object *units = json_object_new_array();
    struct load load = link_load(link, now);

    json_set_text(object, "name", link->settings.name);
    json_set_text(object, "protocol", transport_names[link->settings.transport]);
    json_set_text(object, "address", upstream_format_address(&link->settings).text);
    json_set_text(object, "state", states[link->channel.state]);
    json_set_text(object, "since", clock_format(link->channel.since).text);
    json_set_text(object, "last_error", unless_empty(link->channel.error.text));
    json_set_count(object, "connects", link->channel.n_connects);
    json_set(object, "busy",
             render_number(number_from_real(round(load_share(&load) * 1000) / 1000)));
    json_set_count(object, "queued", link->clients.count + link->polls.count);
    json_set_count(object, "cached", link->n_cached);
    json_set_count(object, "unsent", link->n_unsent);
    for (size_t id = 0; id < UNIT_ID_COUNT; id++) {
        if (link->units.of[id].n_requests > 0)
            json_push(units, render_unit(link, id));
    }
    json_set(object, "units", units);
    return object;
}

struct json_object *render_upstreams(const struct upstreams *upstreams, usec_t now)
{
    struct json_object *array = json_object_new_array();
    struct json_object *polls[UPSTREAMS_MAX] = { 0 }; /* by link */

    for (size_t i = 0; i < upstreams->n_links; i++)
        polls[i] = upstreams->links[i] ? json_object_new_array() : NULL;

    for (size_t i = 0; i < upstreams->n_pollers; i++) {
        const struct poller *poller = upstreams->pollers[i];
        struct json_object *of_link = polls[poller->device->remote->upstream];

        for (size_t k = 0; of_link && k < poller->n_groups; k++)
            json_push(of_link, render_group(&poller->groups[k]));
    }

    for (size_t i = 0; i < upstreams->n_links; i++) {
        if (!upstreams->links[i])
            continue;

        struct json_object *object = render_link(upstreams->links[i], now);
        json_set(object, "polls", polls[i]);
        json_push(array, object);
    }
    return array;
}
