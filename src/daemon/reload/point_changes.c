#include "daemon/reload/point_changes.h"

#include <sys/param.h>

#include "map/convert.h"
#include "map/invalid.h"
#include "map/polled.h"

/* One thing that a config says of a point. */
struct property {
    bool (*is_same)(const struct point *a, const struct point *b);
    struct phrase (*describe)(const struct point *point);
};

static bool has_same_name(const struct point *a, const struct point *b)
{
    return text_equals(a->name, b->name);
}

static struct phrase describe_name(const struct point *point)
{
    return point->name ? phrase_format("the name %s", point->name) : phrase_format("no name");
}

static bool has_same_place(const struct point *a, const struct point *b)
{
    if (point_is_variable(a) || point_is_variable(b))
        return a->table == b->table;
    return a->table == b->table && a->address == b->address && a->bit == b->bit &&
           a->alone == b->alone;
}

/* The order of registers says nothing of a single one, nor of a string. */
static enum order order_in_effect(const struct point *point)
{
    if (point->width > 1 && point->type != TYPE_STRING)
        return point->order;
    return point->order == ORDER_BADC || point->order == ORDER_DCBA ? ORDER_BADC : ORDER_ABCD;
}

static bool has_same_type(const struct point *a, const struct point *b)
{
    return a->type == b->type && a->width == b->width && a->field_bits == b->field_bits &&
           order_in_effect(a) == order_in_effect(b);
}

static struct phrase describe_type(const struct point *point)
{
    struct phrase phrase = phrase_format("%s", type_names[point->type]);

    if (point->type == TYPE_STRING)
        phrase_append(&phrase, "(%u)", point->width);
    if (point->field_bits > 0)
        phrase_append(&phrase, " of %u bit%s", point->field_bits, plural(point->field_bits));
    if (point->order != ORDER_ABCD)
        phrase_append(&phrase, " %s", order_names[point->order]);
    return phrase;
}

static bool has_same_count(const struct point *a, const struct point *b)
{
    return a->count == b->count;
}

static struct phrase describe_count(const struct point *point)
{
    return phrase_format("count %u", point->count);
}

static bool has_same_scaling(const struct point *a, const struct point *b)
{
    return a->scaling.scale == b->scaling.scale && a->scaling.offset == b->scaling.offset;
}

static struct phrase describe_scaling(const struct point *point)
{
    return phrase_format("scale %s and offset %s",
                         number_format((struct number){ .real = point->scaling.scale }).text,
                         number_format((struct number){ .real = point->scaling.offset }).text);
}

static bool has_same_access(const struct point *a, const struct point *b)
{
    return a->read_only == b->read_only;
}

static struct phrase describe_access(const struct point *point)
{
    return phrase_format(point->read_only ? "read-only" : "writable");
}

static bool is_same_number(struct number a, struct number b)
{
    return number_within(a, b, b);
}

static bool has_same_limits(const struct point *a, const struct point *b)
{
    if (!a->limited || !b->limited)
        return a->limited == b->limited;
    if (!has_same_scaling(a, b))
        return strcmp(point_format_limits(a).text, point_format_limits(b).text) == 0;
    return is_same_number(a->raw_min, b->raw_min) && is_same_number(a->raw_max, b->raw_max);
}

static struct phrase describe_limits(const struct point *point)
{
    return point->limited ? phrase_format("values %s", point_format_limits(point).text)
                          : phrase_format("no limits");
}

static bool is_same_state(const struct point *a, const struct point *b, size_t index)
{
    const struct state *left = &a->states->by_raw[index];
    const struct state *right = &b->states->by_raw[index];

    return strcmp(left->word, right->word) == 0 &&
           is_same_number(scaling_to_value(a->scaling, a->type, left->raw),
                          scaling_to_value(b->scaling, b->type, right->raw));
}

static bool has_same_states(const struct point *a, const struct point *b)
{
    if (!a->states || !b->states)
        return a->states == b->states;

    bool is_same = a->states->count == b->states->count;
    for (size_t i = 0; is_same && i < a->states->count; i++)
        is_same = is_same_state(a, b, i);
    return is_same;
}

static struct phrase describe_states(const struct point *point)
{
    return point->states ? phrase_format("the states %s", point_format_states(point).text)
                         : phrase_format("no states");
}

/* A change of the device's period is reported once, and not for each point that follows it. */
static bool has_same_poll_period(const struct point *a, const struct point *b)
{
    return a->poll_period == b->poll_period ||
           (!point_has_own_period(a) && !point_has_own_period(b));
}

static struct phrase describe_poll_period(const struct point *point)
{
    return point_is_polled(point)
               ? phrase_format("poll_period %g", usec_to_seconds(point->poll_period))
               : phrase_format("no poll_period");
}

static bool has_same_invalid(const struct point *a, const struct point *b)
{
    if (!a->invalid || !b->invalid)
        return a->invalid == b->invalid;
    return is_same_number(*a->invalid, *b->invalid) ||
           (isnan(a->invalid->real) && isnan(b->invalid->real));
}

static struct phrase describe_invalid(const struct point *point)
{
    return point->invalid
               ? phrase_format("invalid %s", number_format(point_invalid_number(point)).text)
               : phrase_format("no invalid");
}

/* A default follows from the period and the timeout, which have their own lines. */
static bool has_same_max_age(const struct point *a, const struct point *b)
{
    return a->max_age == b->max_age ||
           (point_has_default_max_age(a) && point_has_default_max_age(b));
}

static struct phrase describe_max_age(const struct point *point)
{
    return point->max_age > 0 ? phrase_format("max_age %g", usec_to_seconds(point->max_age))
                              : phrase_format("no max_age");
}

/* The index of the first element that both have and that differs, or else how many both have. */
static uint32_t first_difference(const struct point *a, const struct point *b)
{
    uint32_t index = 0;

    while (index < MIN(a->count, b->count) && convert_is_same_value(a, b, index))
        index++;
    return index;
}

static bool has_same_fallback(const struct point *a, const struct point *b)
{
    if (!a->fallback || !b->fallback)
        return a->fallback == b->fallback;

    struct point fallback_a = *a;
    struct point fallback_b = *b;
    fallback_a.cells = a->fallback;
    fallback_b.cells = b->fallback;
    return first_difference(&fallback_a, &fallback_b) == MIN(a->count, b->count);
}

static struct phrase describe_fallback(const struct point *point)
{
    if (!point->fallback)
        return phrase_format("no fallback");
    return phrase_format("fallback %s%s", point_format(point, point->fallback).text,
                         point->count > 1 ? ", ..." : "");
}

static bool has_same_retain(const struct point *a, const struct point *b)
{
    return a->retain == b->retain;
}

static struct phrase describe_retain(const struct point *point)
{
    return phrase_format(point->retain ? "retained" : "not retained");
}

/* A change of broker is reported once, and not for each point. */
static bool has_same_source(const struct point *a, const struct point *b)
{
    if (!a->source || !b->source)
        return a->source == b->source;

    struct source on_any_broker = *a->source;
    on_any_broker.broker = NULL;
    return source_is_same(&on_any_broker, b->source) && a->source->period == b->source->period;
}

static struct phrase describe_source(const struct point *point)
{
    struct phrase phrase =
        point->source ? source_format(point->source, NULL) : phrase_format("no topic or generator");

    if (point->source && !point_is_fed(point))
        phrase_append(&phrase, " of period %g", usec_to_seconds(point->source->period));
    return phrase;
}

static bool has_same_command_topic(const struct point *a, const struct point *b)
{
    return text_equals(a->command_topic, b->command_topic);
}

static struct phrase describe_command_topic(const struct point *point)
{
    const char *topic = point->command_topic;

    return topic ? phrase_format("command topic %s", text_excerpt(topic, strlen(topic)).text)
                 : phrase_format("no command topic");
}

static bool has_same_formula(const struct point *a, const struct point *b)
{
    return text_equals(a->formula, b->formula) && a->integrates == b->integrates;
}

static struct phrase describe_key(const char *key, const char *text)
{
    return text ? phrase_format("%s \"%s\"", key, text_excerpt(text, strlen(text)).text)
                : phrase_format("no %s", key);
}

static struct phrase describe_formula(const struct point *point)
{
    return describe_key(point->integrates ? "integrate" : "formula", point->formula);
}

static bool has_same_condition(const struct point *a, const struct point *b)
{
    return text_equals(a->valid_while, b->valid_while);
}

static struct phrase describe_condition(const struct point *point)
{
    return describe_key("valid_while", point->valid_while);
}

static const struct property properties[] = {
    { has_same_name, describe_name },
    { has_same_place, point_format_place },
    { has_same_type, describe_type },
    { has_same_count, describe_count },
    { has_same_scaling, describe_scaling },
    { has_same_access, describe_access },
    { has_same_limits, describe_limits },
    { has_same_states, describe_states },
    { has_same_poll_period, describe_poll_period },
    { has_same_invalid, describe_invalid },
    { has_same_max_age, describe_max_age },
    { has_same_fallback, describe_fallback },
    { has_same_retain, describe_retain },
    { has_same_source, describe_source },
    { has_same_formula, describe_formula },
    { has_same_condition, describe_condition },
    { has_same_command_topic, describe_command_topic },
};

bool points_differ_on_the_wire(const struct point *old, const struct point *next)
{
    return !has_same_place(old, next) || !has_same_type(old, next) ||
           !has_same_scaling(old, next) || next->count < old->count;
}

static bool is_refused(const struct point *point, uint32_t index)
{
    return point_state(point)->ages && !point->fallback &&
           age_is_stale(&point_state(point)->ages[index]);
}

/*
 * The first element for which a read gets another answer, or else how many both points have. A
 * reset has its own line, and a generator's write has its event.
 */
static uint32_t first_read_difference(const struct pair *pair)
{
    const struct point *old = pair->old;
    const struct point *next = pair->next;
    uint32_t count = MIN(old->count, next->count);

    if (pair->is_reset || (point_state(next)->last_write.kind == ORIGIN_GENERATOR &&
                           point_state(next)->last_write.time != point_state(old)->last_write.time))
        return count;

    uint32_t first = first_difference(old, next);
    for (uint32_t i = 0; i < first; i++) {
        if (is_refused(old, i) != is_refused(next, i))
            return i;
    }
    return first;
}

static struct phrase describe_element(const struct point *point, uint32_t index)
{
    return phrase_format("%s%s", point_format(point, point_element(point, index)).text,
                         is_refused(point, index) ? " (stale)" : "");
}

static struct phrase describe_pair(const struct pair *pair, uint32_t index)
{
    struct phrase line = point_format_name(pair->next);
    const char *separator = ":";

    for (const struct property *property = properties;
         property < properties + ARRAY_SIZE(properties); property++) {
        if (property->is_same(pair->old, pair->next))
            continue;
        phrase_append(&line, "%s %s -> %s", separator, property->describe(pair->old).text,
                      property->describe(pair->next).text);
        separator = ";";
    }
    if (index < MIN(pair->old->count, pair->next->count))
        phrase_append(&line, "%s %s %s -> %s", separator,
                      pair->next->is_array ? phrase_format("element %u", index).text : "value",
                      describe_element(pair->old, index).text,
                      describe_element(pair->next, index).text);
    return line;
}

static void compare_points(struct notes *lines, const struct pair *pair)
{
    uint32_t index = first_read_difference(pair);
    bool is_same = index == MIN(pair->old->count, pair->next->count);

    for (size_t i = 0; is_same && i < ARRAY_SIZE(properties); i++)
        is_same = properties[i].is_same(pair->old, pair->next);
    if (!is_same)
        notes_add(lines, "%s", describe_pair(pair, index).text);
}

void point_changes_list(struct notes *lines, const struct migration *migration)
{
    const struct pair *pairs = (const void *)migration->pairs.data;

    for (size_t i = 0; i < migration->pairs.length / sizeof(*pairs); i++)
        compare_points(lines, &pairs[i]);
}
