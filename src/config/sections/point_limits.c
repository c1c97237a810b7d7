#include "config/sections/point_limits.h"

#define EXAMPLE "( (0, \"Off\"), (1, \"On\") )"

static bool read_limit(struct point *point, const struct field *field, bool is_min)
{
    enum fit fit = field->valid ? point_set_limit(point, field->number, is_min) : FIT_OK;

    return fit == FIT_OK || node_expected(field->node, "%s", point_expectation(point, fit).text);
}

void read_min_and_max(struct point *point, const struct field *min, const struct field *max)
{
    bool min_fits = read_limit(point, min, true);
    bool max_fits = read_limit(point, max, false);

    if (!min_fits || !max_fits || !point->limited)
        point->limited = false;
    else if (min->valid && max->valid && !number_at_most(min->number, max->number))
        point->limited =
            node_expected(max->node, "at least min, which is %s", node_text(min->node));
    else if (!number_at_most(point->raw_min, point->raw_max))
        point->limited =
            node_expected(max->node, "room for a value; a %s has none between this and min",
                          type_names[point->type]);
}

/* A float holds what is nearest, but an integer's state must be a step of its scale. */
static bool is_exact(const struct point *point, struct number number, const uint8_t *element)
{
    return type_is_float(point->type) || scaling_is_none(point->scaling) ||
           point_decode_number(point, element).real == number.real;
}

static bool read_number(const struct point *point, const struct node *node, struct number *raw)
{
    uint8_t element[NUMBER_SIZE_MAX] = { 0 };
    struct value value;
    enum fit fit = node_to_value(node, &value) && value.kind != VALUE_TEXT
                       ? point_encode(point, &value, element)
                       : FIT_OUTSIDE_TYPE;

    if (fit != FIT_OK)
        return node_expected(node, "%s%s", point_expectation(point, fit).text,
                             node_quoting_hint(node));
    if (!is_exact(point, value.number, element))
        return node_expected(node, "a step of the point's scale, such as %s",
                             point_format(point, element).text);
    *raw = point_decode_raw(point, element);
    return true;
}

static bool read_word(const struct node *node, const char **word)
{
    struct field field = key_read(&(struct key){ .type = KEY_TEXT }, node);
    const char *expected = field.valid ? states_check_word(field.text) : NULL;

    *word = field.text;
    return expected ? node_expected(node, "%s", expected) : field.valid;
}

static bool is_pair(const struct node *node)
{
    return node_kind(node) == NODE_LIST && node_length(node) == 2;
}

static bool read_pairs(const struct point *point, const struct node *list, struct state *states)
{
    bool is_valid = true;

    for (size_t i = 0; i < node_length(list); i++) {
        const struct node *pair = node_child(list, i);

        if (!is_pair(pair))
            return node_expected(pair, "pairs of a number and a word, as in %s", EXAMPLE);
        is_valid &= read_number(point, node_child(pair, 0), &states[i].raw) &&
                    read_word(node_child(pair, 1), &states[i].word);
    }
    return is_valid;
}

/* In a message or on a command line, such a word would stand for two states. */
static bool is_number_of_another(const struct point *point, const struct state *state)
{
    uint8_t element[NUMBER_SIZE_MAX] = { 0 };
    struct value value = value_from_text(state->word);

    return value.kind == VALUE_NUMBER && point_encode(point, &value, element) == FIT_OK &&
           point_word(point, element) != state->word;
}

static bool check_distinct(const struct point *point, const struct node *list)
{
    const struct states *states = point->states;
    const struct state *raw = states_find_repeated_raw(states);
    const struct state *word = states_find_repeated_word(states);

    if (raw) {
        node_error(list, "found that \"%s\" has the number of another state, expected each once",
                   raw->word);
        return false;
    }
    if (word) {
        node_error(list, "found \"%s\" twice in states, expected each word once, in any case",
                   word->word);
        return false;
    }
    for (size_t i = 0; i < states->count; i++) {
        if (is_number_of_another(point, &states->by_raw[i])) {
            node_error(
                list, "found the word \"%s\", expected one that is not the number of another state",
                states->by_raw[i].word);
            return false;
        }
    }
    return true;
}

bool read_states(struct point *point, const struct field *field)
{
    const struct node *list = field->node;
    struct state states[STATES_MAX];

    if (!field->valid)
        return !list;
    if (point->type == TYPE_STRING)
        return forbid_key(field, "only a number or a bool has them");
    if (node_kind(list) != NODE_LIST || node_length(list) == 0 || node_length(list) > STATES_MAX)
        return node_expected(list, "1 to %d pairs of a number and a word, as in %s", STATES_MAX,
                             EXAMPLE);
    if (!read_pairs(point, list, states))
        return false;

    point->states = states_new(states, node_length(list));
    node_problems(list)->out_of_memory |= !point->states;
    return point->states && check_distinct(point, list);
}
