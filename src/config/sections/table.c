#include "config/sections/table.h"

#include <search.h>

#include "config/sections/point_values.h"

struct parsed_points {
    struct parsed_point *items;
    size_t count;
};

static void parsed_points_clear(struct parsed_points *points)
{
    for (size_t i = 0; i < points->count; i++)
        point_clear(&points->items[i].point);
    free(points->items);
}

void name_set_clear(struct name_set *names)
{
    tdestroy(TAKE(names->tree), keep_node);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(node_text(a), node_text(b));
}

/* A conflict between two nodes is reported at the later one. */
static bool comes_before(const struct node *a, const struct node *b)
{
    return node_location(a).order < node_location(b).order;
}

static void claim_name(struct name_set *names, const struct node *name)
{
    const struct node **known = tsearch(name, &names->tree, compare_names);

    if (!known) {
        node_problems(name)->out_of_memory = true;
    } else if (*known != name) {
        const struct node *earlier = comes_before(name, *known) ? name : *known;
        const struct node *later = earlier == name ? *known : name;
        node_expected(later, "a name of its own in this device; the point at %s has this one",
                      node_format_location(earlier, later).text);
    }
}

static struct footprint footprint(const struct parsed_point *parsed)
{
    return parsed->has_range ? point_footprint(&parsed->point) : (struct footprint){ 0 };
}

static int compare_addresses(const void *a, const void *b)
{
    return COMPARE(footprint(a).start, footprint(b).start);
}

static struct phrase describe(const struct point *point, enum addressing addressing)
{
    struct phrase phrase = point->name ? phrase_format("\"%s\"", point->name)
                                       : phrase_format("the %s", type_names[point->type]);

    phrase_append(&phrase, " at %s",
                  address_format_range(addressing, point->table, point_range(point)).text);
    phrase_append(&phrase, "%s", point_format_bits(point).text);
    return phrase;
}

static void report_overlap(const struct parsed_point *a, const struct parsed_point *b,
                           enum addressing addressing)
{
    const struct parsed_point *earlier = comes_before(b->node, a->node) ? b : a;
    const struct parsed_point *later = earlier == a ? b : a;

    node_error(later->node, "found that %s overlaps %s (%s), expected each address in %s once",
               describe(&later->point, addressing).text, describe(&earlier->point, addressing).text,
               node_format_location(earlier->node, later->node).text, table_names[a->point.table]);
}

static void check_overlaps(const struct parsed_points *sorted, enum addressing addressing)
{
    const struct parsed_point *furthest = &sorted->items[0];

    for (size_t i = 1; i < sorted->count; i++) {
        const struct parsed_point *parsed = &sorted->items[i];
        if (problems_overflow(node_problems(parsed->node)))
            return;
        if (footprints_overlap(footprint(parsed), footprint(furthest)))
            report_overlap(furthest, parsed, addressing);
        if (footprint(parsed).end > footprint(furthest).end)
            furthest = parsed;
    }
}

/* A point is stale until its first write, so a fallback is also its value at the start. */
static bool store_values(struct point *point, const struct parsed_point *parsed)
{
    const struct node *values = parsed->fallback ? parsed->fallback : parsed->value;
    uint8_t **copy = parsed->fallback ? &point->fallback : &point->initial;

    values_store(point, values, point->cells);
    if (!parsed->fallback && !point->retain)
        return true;

    *copy = calloc(point->count, point_element_size(point));
    if (*copy)
        values_store(point, values, *copy);
    return *copy != NULL;
}

static bool fill(struct table *table, struct parsed_point *sorted, size_t count)
{
    table->points = calloc(count, sizeof(*table->points));
    if (!table->points)
        return false;

    for (; table->n_points < count; table->n_points++) {
        struct point *point = &sorted[table->n_points].point;
        table->points[table->n_points] = *point;
        *point = (struct point){ 0 };
    }
    if (table_lay_out(table) < 0)
        return false;

    for (size_t i = 0; i < count; i++) {
        if (!store_values(&table->points[i], &sorted[i]))
            return false;
    }
    return true;
}

static bool build(struct table *table, struct parsed_points *sorted)
{
    size_t n_others = sorted->count;

    while (n_others > 0 && sorted->items[n_others - 1].point.alone)
        n_others--;
    if (n_others > 0 && !fill(table, sorted->items, n_others))
        return false;
    if (n_others == sorted->count)
        return true;

    table->alone = calloc(1, sizeof(*table->alone));
    return table->alone && fill(table->alone, sorted->items + n_others, sorted->count - n_others);
}

void read_table(struct table *table, const struct node *list, const struct point_context *context,
                struct name_set *names)
{
    struct problems *problems = node_problems(list);
    size_t length = node_length(list);
    CLEANUP(parsed_points_clear) struct parsed_points points = { 0 };

    if (length == 0)
        return;
    if (context->table == TABLE_VARIABLES && length > CONFIG_VARIABLES_MAX) {
        node_expected(list, "at most %d in one device", CONFIG_VARIABLES_MAX);
        return;
    }
    points.items = calloc(length, sizeof(*points.items));
    problems->out_of_memory |= !points.items;

    for (; points.items && points.count < length && !problems_overflow(problems); points.count++) {
        struct parsed_point *parsed = &points.items[points.count];
        read_point(parsed, node_child(list, points.count), context);
        if (context->table == TABLE_VARIABLES)
            parsed->point.address = address_in_file((uint32_t)points.count, 0);
        if (parsed->name)
            claim_name(names, parsed->name);
    }
    if (points.count < length)
        return;

    qsort(points.items, points.count, sizeof(*points.items), compare_addresses);
    check_overlaps(&points, context->addressing);
    if (!problems_have_errors(problems) && !build(table, &points))
        problems->out_of_memory = true;
}
