#include "dispatch/explain.h"

#include "dispatch/hints.h"
#include "map/staleness.h"
#include "map/write/commit_queue.h"
#include "map/write/lateness.h"
#include "protocol/request.h"

static void explain_unit(struct buffer *text, const struct refusal *refusal, const struct map *map)
{
    const struct unit_table *table = routing_table(&map->routing, refusal->listen_index);
    struct bitset units = unit_table_find_units(table);

    buffer_format(text, "no device has unit id %u", refusal->unit);
    if (map->routing.is_by_listener)
        buffer_format(text, " on %s listener%s%s", table->name ? "the" : "this",
                      table->name ? " " : "", table->name ? table->name : "");
    if (table->n_devices == 0)
        buffer_append_text(text, "; no device is served there");
    else if (table->n_devices == 1)
        buffer_format(text, "; %s answers %s", table->devices[0]->name, units_format(&units).text);
    else
        buffer_format(text, "; the ids in use are %s", units_format(&units).text);
}

static void explain_denial(struct buffer *text, int rule, const struct device *device,
                           const struct access *access)
{
    if (rule < 0)
        buffer_format(text, "denied, as no access rule matches this client and device %s",
                      device->name);
    else
        buffer_format(text, "denied by access rule %d (%s), which allows \"%s\" on %s", rule + 1,
                      access->rules[rule].location, allowance_names[access->rules[rule].allow],
                      device->name);
}

static void explain_not_writable(struct buffer *text, const struct refusal *refusal,
                                 const struct access *access)
{
    const struct rule *rule = &access->rules[refusal->rule];

    if (refusal->range.count > 0) {
        enum table_kind table = function_find(refusal->function)->table;

        buffer_format(text, "%s %s to be written; ", table_short_names[table],
                      address_format_range(ADDRESSING_WIRE, table, refusal->range).text);
    }
    buffer_format(text, "denied by access rule %d (%s), which allows writes only to %s",
                  refusal->rule + 1, rule->location, rule_format_writable(rule).text);
}

/* A reload may have taken the device away while the request was with its remote. */
static void explain_failure(struct buffer *text, const struct refusal *refusal,
                            const struct device *device)
{
    if (device && device->remote)
        buffer_format(text, "unit %u on %s: ", device_remote_unit(device, refusal->unit),
                      device->remote->upstream_name);
    buffer_append_text(text, failure_explain(refusal->failure).text);
    if (refusal->writing && failure_leaves_doubt(refusal->failure))
        buffer_append_text(text, WRITE_IN_DOUBT);
}

static struct phrase name_of(const struct refusal *refusal)
{
    return target_format(target_of_element(refusal->point, refusal->index));
}

static void explain_range(struct buffer *text, const struct refusal *refusal,
                          const struct device *device)
{
    enum table_kind table = function_find(refusal->function)->table;
    const struct point *point = refusal->point;

    buffer_format(text, "%s %s %s; ", table_short_names[table],
                  address_format_range(ADDRESSING_WIRE, table, refusal->range).text,
                  refusal->writing ? "to be written" : "asked");

    if (refusal->kind == REFUSAL_NO_ADDRESS)
        buffer_format(text, "%s has %s", device->name,
                      table_format_blocks(device_table(device, table), refusal->range.start).text);
    else if (refusal->kind == REFUSAL_LONG_QUEUE)
        buffer_format(text, "the queue's first register counts %u, and a reply holds at most %d",
                      refusal->range.count - 1, QUEUE_LENGTH_MAX);
    else if (refusal->kind == REFUSAL_READ_ONLY && point->bit != NO_BIT)
        buffer_format(text, "%s is read-only, and the write %s change%s", name_of(refusal).text,
                      point_is_polled(point) ? "could" : "would", point_format_bits(point).text);
    else if (refusal->kind == REFUSAL_READ_ONLY)
        buffer_format(text, "%s is read-only", name_of(refusal).text);
    else if (refusal->kind == REFUSAL_SPLIT_NUMBER && point_needs_whole_writes(point))
        buffer_append_text(text, write_explain_part(point).text);
    else if (refusal->kind == REFUSAL_SPLIT_NUMBER)
        buffer_format(text, "that is only part of %s at %s, and %s has whole_writes",
                      name_of(refusal).text,
                      address_format_range(ADDRESSING_WIRE, table,
                                           point_span(point, (struct range){ refusal->index, 1 }))
                          .text,
                      device->name);
    else if (refusal->kind == REFUSAL_OUTSIDE_LIMITS)
        buffer_append_text(
            text, write_explain_limits(refusal->point, refusal->index, refusal->element).text);
    else if (refusal->kind == REFUSAL_NOT_STORED)
        buffer_append_text(text, NOT_STORED_REASON);
    else
        stale_cause_explain(text, refusal->point, refusal->index, &refusal->cause);
}

void refusal_explain(struct buffer *text, const struct refusal *refusal, const struct map *map)
{
    const struct device *device = map_device_at(map, refusal->listen_index, refusal->unit);

    if (refusal->kind == REFUSAL_UNKNOWN_UNIT)
        explain_unit(text, refusal, map);
    else if (refusal->kind == REFUSAL_UNSUPPORTED || refusal->kind == REFUSAL_MALFORMED)
        buffer_append_text(text, pdu_error_explain(refusal->error).text);
    else if (refusal->kind == REFUSAL_DENIED)
        explain_denial(text, refusal->rule, device, &map->access);
    else if (refusal->kind == REFUSAL_NOT_WRITABLE)
        explain_not_writable(text, refusal, &map->access);
    else if (refusal->kind == REFUSAL_UPSTREAM || refusal->kind == REFUSAL_GATEWAY)
        explain_failure(text, refusal, device);
    else if (refusal->kind == REFUSAL_NO_OBJECT)
        buffer_format(text, "identity object %u asked; %s has no such object", refusal->object,
                      device->name);
    else if (refusal->kind == REFUSAL_LATE)
        buffer_format(text, "the write was not carried out, as " LATE_REASON " (up to %.1f s)",
                      usec_to_seconds(refusal->age));
    else if (refusal->kind == REFUSAL_NOT_SENT)
        buffer_append_text(text,
                           command_state_explain(refusal->command_state, refusal->point).text);
    else if (refusal->kind == REFUSAL_NO_STATUS)
        buffer_format(text, "%s has no exception_status", device->name);
    else if (refusal->kind == REFUSAL_RECORD_TYPE)
        buffer_format(text, "the reference type is %u, where it must be %d", refusal->object,
                      RECORD_TYPE);
    else
        explain_range(text, refusal, device);
    if (refusal->kind == REFUSAL_STALE && refusal->has_written)
        buffer_append_text(text, "; the request's write was carried out");
    if (refusal->kind == REFUSAL_STALE && refusal->is_silent)
        buffer_format(text, "; %s has stale_reads = \"ignore\"", device->name);
    hints_append(text, refusal, map);
}
