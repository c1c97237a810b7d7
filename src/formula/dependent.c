#include "formula/dependent.h"

#include "formula/evaluate.h"
#include "map/integral.h"
#include "map/staleness.h"
#include "map/write/expiry.h"
#include "map/write/write.h"

enum {
    ELEMENT_SIZE_MAX = STRING_REGISTERS_MAX * REGISTER_SIZE
};

void dependent_clear(struct dependent *dependent)
{
    expression_freep(&dependent->formula);
    expression_freep(&dependent->condition);
    freep(&dependent->written);
}

bool dependent_is_timed(const struct dependent *dependent)
{
    return dependent->point->integrates ||
           (dependent->formula && dependent->formula->n_averages > 0) ||
           (dependent->condition && dependent->condition->n_averages > 0);
}

const struct input *dependent_next_input(const struct dependent *dependent, uint32_t *position)
{
    uint32_t n_first = dependent->formula ? dependent->formula->n_instructions : 0;
    uint32_t n_second = dependent->condition ? dependent->condition->n_instructions : 0;
    const struct input *input = NULL;

    for (; !input && *position < n_first + n_second; ++*position)
        input = instruction_input(*position < n_first
                                      ? &dependent->formula->instructions[*position]
                                      : &dependent->condition->instructions[*position - n_first]);
    return input;
}

/* An error that is not an input's is the point's own. */
static struct stale_cause evaluate(const struct dependent *dependent, struct expression *expression,
                                   usec_t now, struct number *result)
{
    struct stale_cause cause = expression_evaluate(expression, now, result);

    if (cause.kind && !cause.point) {
        cause.point = dependent->point;
        cause.is_in_valid_while = expression == dependent->condition;
    }
    return cause;
}

static struct stale_cause check_condition(const struct dependent *dependent, usec_t now)
{
    struct number result;

    if (!dependent->condition)
        return (struct stale_cause){ 0 };

    struct stale_cause cause = evaluate(dependent, dependent->condition, now, &result);
    if (!cause.kind && result.real == 0)
        return (struct stale_cause){ .point = dependent->point, .kind = STALE_NOT_VALID };
    return cause;
}

static struct stale_cause encode(struct point *point, const struct value *value, uint8_t *element)
{
    enum fit fit = point_encode(point, value, element);

    if (fit == FIT_OK)
        return (struct stale_cause){ 0 };
    return (struct stale_cause){
        .point = point, .kind = STALE_DOES_NOT_FIT, .fit = fit, .result = value->number.real
    };
}

static struct stale_cause compute_text(const struct dependent *dependent, usec_t now,
                                       uint8_t *element)
{
    const struct input *input = &dependent->formula->instructions[0].input;
    const struct point *from = input->point;
    struct stale_cause cause = input_check(input->point, input->elements.start, now);
    char text[ELEMENT_SIZE_MAX + 1];

    if (cause.kind)
        return cause;
    text[codec_decode_string(point_element(from, input->elements.start), point_element_size(from),
                             from->order, text)] = '\0';
    return encode(dependent->point, &(struct value){ .kind = VALUE_TEXT, .text = text }, element);
}

/* Any number but zero is true, and an integer takes the nearest whole number. */
static struct stale_cause compute_number(const struct dependent *dependent, usec_t now,
                                         uint8_t *element)
{
    struct point *point = dependent->point;
    struct value value = { .kind = VALUE_NUMBER };
    struct stale_cause cause = evaluate(dependent, dependent->formula, now, &value.number);

    if (cause.kind)
        return cause;
    if (point->type == TYPE_BOOL)
        value.number = number_from_unsigned(value.number.real != 0);
    else if (point_is_whole(point))
        arithmetic_unary(OPERATION_ROUND, &value.number);
    return encode(point, &value, element);
}

static void invalidate(struct point *point, struct map *map, usec_t now)
{
    ages_set_invalid(&map->ages, point, true);
    for (uint32_t i = 0; i < point->count; i++) {
        if (point_state(point)->ages[i].fresh)
            map_announce_stale(map, point, i, now);
    }
}

static void write_element(struct point *point, uint32_t index, const uint8_t *cells,
                          struct map *map, struct origin origin)
{
    struct write write = write_of_element(point, index, cells);

    write_apply(map, &write, &origin);
}

static bool would_alter(struct point *point, uint32_t index, const uint8_t *cells)
{
    struct write write = write_of_element(point, index, cells);

    return write_would_alter(&write, point_element(point, index));
}

static void update_computed(struct dependent *dependent, struct map *map, usec_t now)
{
    struct point *point = dependent->point;
    uint8_t element[ELEMENT_SIZE_MAX];

    memcpy(element, point->cells, point_element_size(point));

    struct stale_cause of_condition = check_condition(dependent, now);
    struct stale_cause of_formula =
        (point->type == TYPE_STRING ? compute_text : compute_number)(dependent, now, element);
    struct stale_cause cause = of_condition.kind ? of_condition : of_formula;
    bool was_invalid = point_is_invalid(point);

    point_formula_state(point)->cause = cause;
    if (cause.kind && !was_invalid)
        invalidate(point, map, now);
    if (!cause.kind && was_invalid)
        ages_set_invalid(&map->ages, point, false);
    if (!cause.kind && (was_invalid || !point_is_written(point) || would_alter(point, 0, element)))
        write_element(point, 0, element, map,
                      (struct origin){ .kind = ORIGIN_FORMULA, .time = now });
}

/* A write does not end a fallback while the point is invalid. */
static void keep_fallback(struct point *point, struct map *map, usec_t now)
{
    for (uint32_t i = 0; point->fallback && i < point->count; i++) {
        if (would_alter(point, i, point->fallback))
            write_element(point, i, point->fallback, map,
                          (struct origin){ .kind = ORIGIN_FALLBACK, .time = now });
    }
}

static void revalidate(struct point *point, struct map *map, usec_t now)
{
    const uint8_t *written = TAKE(point_formula_state(point)->written);

    ages_set_invalid(&map->ages, point, false);
    for (uint32_t i = 0; i < point->count; i++) {
        if (point_state(point)->ages[i].fresh)
            write_element(point, i, written, map,
                          (struct origin){ .kind = ORIGIN_VALID_AGAIN, .time = now });
    }
}

static void update_validity(struct dependent *dependent, struct map *map, usec_t now)
{
    struct point *point = dependent->point;
    struct formula_state *state = point_formula_state(point);

    state->cause = check_condition(dependent, now);
    if (state->cause.kind && !point_is_invalid(point)) {
        state->written =
            memcpy(dependent->written, point->cells, point->count * point_element_size(point));
        invalidate(point, map, now);
    } else if (state->cause.kind) {
        keep_fallback(point, map, now);
    } else if (point_is_invalid(point)) {
        revalidate(point, map, now);
    }
}

/* The old rate has held until now. */
static void update_integral(struct dependent *dependent, struct map *map, usec_t now)
{
    struct point *point = dependent->point;
    struct formula_state *state = point_formula_state(point);
    double amount = dependent->rate * usec_to_seconds(now - dependent->since);
    uint8_t element[NUMBER_SIZE_MAX];
    struct number rate;

    if (amount != 0) {
        memcpy(element, point->cells, point_element_size(point));
        state->remainder = integral_add(point, state->remainder + amount, element);
        if (!point_is_written(point) || would_alter(point, 0, element))
            write_element(point, 0, element, map,
                          (struct origin){ .kind = ORIGIN_INTEGRAL, .time = now });
    }
    state->cause = evaluate(dependent, dependent->formula, now, &rate);
    dependent->rate = state->cause.kind ? 0 : rate.real;
    dependent->since = now;
}

static bool is_same_cause(const struct stale_cause *a, const struct stale_cause *b)
{
    return a->kind == b->kind && a->point == b->point && a->index == b->index &&
           a->is_in_valid_while == b->is_in_valid_while &&
           (a->kind != STALE_DOES_NOT_FIT || a->result == b->result);
}

bool dependent_update(struct dependent *dependent, struct map *map, usec_t now)
{
    const struct formula_state *state = point_formula_state(dependent->point);
    struct stale_cause before = state->cause;

    if (dependent->point->integrates) {
        update_integral(dependent, map, now);
        return false;
    }
    (dependent->formula ? update_computed : update_validity)(dependent, map, now);
    return !is_same_cause(&before, &state->cause);
}

bool dependent_note_write(struct dependent *dependent, struct range range, usec_t now)
{
    const struct point *point = dependent->point;
    struct formula_state *state = point_formula_state(point);
    struct range elements = point_elements_in(point, range);
    size_t size = point_element_size(point);

    state->remainder = 0;
    dependent->since = now;
    if (state->written)
        memcpy(state->written + elements.start * size, point_element(point, elements.start),
               elements.count * size);
    return state->written && point->fallback;
}
