#include "config/sections/point_formula.h"

#include <errno.h>

#include "formula/formulas.h"
#include "formula/parser.h"

struct entry {
    const char *text; /* the point's copy */
    const struct node *node;
};

void formula_nodes_clear(struct formula_nodes *nodes)
{
    buffer_clear(&nodes->entries);
}

static void report(const struct node *node, const struct formula_error *error)
{
    struct phrase place =
        error->column > 0 ? phrase_format("at column %zu of", error->column) : phrase_format("in");

    (error->is_warning ? problems_warn : problems_add)(
        node_problems(node), node_location(node), "found %s %s %s, expected %s", error->found.text,
        place.text, node_describe(node).text, error->expected.text);
}

/* Returns the point's copy of the text. */
static char *read_text(const struct field *field, enum formula_kind kind,
                       struct formula_nodes *nodes)
{
    CLEANUP(expression_freep) struct expression *expression = NULL;
    struct formula_error error;

    if (!field->valid)
        return NULL;

    int result = expression_parse(&expression, field->text, kind, &(struct scope){ 0 }, &error);
    char *text = node_copy_text(field->node);

    if (result == -EINVAL || error.is_warning)
        report(field->node, &error);
    buffer_append(&nodes->entries, &(struct entry){ text, field->node }, sizeof(struct entry));
    node_problems(field->node)->out_of_memory |= result == -ENOMEM || nodes->entries.failed;
    return text;
}

/* These return what was expected, or NULL if all is well. */

static const char *check_either(const struct point *point, const struct formula_fields *fields)
{
    if (point->is_array)
        return "no array: a formula gives one value";
    if (point->source || point->command_topic)
        return "no mqtt or generate with it: the point's value follows from others";
    return fields->is_declared_writable
               ? "no access = \"rw\" with it: clients can't write the point"
               : NULL;
}

static const char *check_computed(const struct point *point, const struct formula_fields *fields)
{
    if (fields->has_value)
        return "no value with it; a fallback stands in while the formula has no result";
    if (point->max_age > 0)
        return "no max_age with it: the point is stale when an input is";
    return point->retain ? "no retain with it: retain its inputs instead" : NULL;
}

static const char *check_integrating(const struct point *point, const struct formula_fields *fields)
{
    if (!type_is_number(point->type) || point->states)
        return "a number with no states to add to";
    if (point->max_age > 0 || fields->has_fallback || point->valid_while)
        return "no max_age, fallback or valid_while with it: the point pauses, and is never stale";
    return NULL;
}

void read_formulas(struct point *point, const struct formula_fields *fields,
                   struct formula_nodes *nodes)
{
    const struct field *given = fields->formula->node ? fields->formula : fields->integrate;

    point->valid_while = read_text(fields->valid_while, FORMULA_OF_NUMBERS, nodes);
    if (!given->valid)
        return;

    point->integrates = given == fields->integrate;
    point->read_only = true;
    point->formula = read_text(
        given,
        point->type == TYPE_STRING && !point->integrates ? FORMULA_OF_TEXT : FORMULA_OF_NUMBERS,
        nodes);

    const char *expected = check_either(point, fields);
    if (!expected)
        expected = (point->integrates ? check_integrating : check_computed)(point, fields);
    if (!point->integrates && fields->integrate->valid)
        node_expected(fields->integrate->node, "either that or formula");
    else if (expected)
        node_expected(given->node, "%s", expected);
}

static int compare_entries(const void *a, const void *b)
{
    return COMPARE((uintptr_t)((const struct entry *)a)->text,
                   (uintptr_t)((const struct entry *)b)->text);
}

static void on_error(void *context, const char *text, const struct formula_error *error)
{
    const struct buffer *entries = context;
    const struct entry *entry =
        bsearch(&(struct entry){ .text = text }, entries->data, entries->length / sizeof(*entry),
                sizeof(*entry), compare_entries);

    report(entry->node, error);
}

void attach_formulas(struct map *map, struct formula_nodes *nodes, struct problems *problems)
{
    struct buffer *entries = &nodes->entries;

    if (entries->length == 0)
        return;
    qsort(entries->data, entries->length / sizeof(struct entry), sizeof(struct entry),
          compare_entries);
    problems->out_of_memory |= formulas_attach(map, on_error, entries) == -ENOMEM;
}
