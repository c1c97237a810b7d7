#include "formula/compile.h"

#include <errno.h>

#include "formula/order.h"
#include "formula/parser.h"

enum {
    SUGGESTIONS_MAX = 100,
    PATH_SIZE_MAX = 300, /* of a cycle's, in a message */
};

struct compiler {
    const struct map *map;
    formula_error_handler *on_error;
    void *context;
    size_t n_errors;
    size_t n_terms;
    size_t n_averages;
};

static void report(struct compiler *compiler, const char *text, const struct formula_error *error)
{
    compiler->n_errors++;
    compiler->on_error(compiler->context, text, error);
}

static int check_totals(struct compiler *compiler, const struct expression *expression,
                        const char *text)
{
    struct formula_error error = { .expected = { "at most that" } };

    compiler->n_averages += expression->n_averages;
    for (uint32_t i = 0; i < expression->n_instructions; i++) {
        const struct input *input = instruction_input(&expression->instructions[i]);
        compiler->n_terms += input ? input->elements.count : 1;
    }

    if (compiler->n_averages > FORMULA_AVERAGES_MAX)
        error.found =
            phrase_format("more than %d averages, counting up to those", FORMULA_AVERAGES_MAX);
    else if (compiler->n_terms > FORMULA_TERMS_MAX)
        error.found = phrase_format("more than %d terms, counting up to those", FORMULA_TERMS_MAX);
    else
        return 0;
    report(compiler, text, &error);
    return -EINVAL;
}

/* Returns 0 even after an error, unless it is of no use to go on. */
static int parse(struct compiler *compiler, struct expression **expression,
                 const struct point *point, const char *text)
{
    struct scope scope = { .map = compiler->map,
                           .device = point->device,
                           .suggests = compiler->n_errors < SUGGESTIONS_MAX };
    bool is_text = text == point->formula && point->type == TYPE_STRING;
    struct formula_error error;

    if (!text)
        return 0;

    int result = expression_parse(expression, text, is_text ? FORMULA_OF_TEXT : FORMULA_OF_NUMBERS,
                                  &scope, &error);
    if (result != -EINVAL)
        return result < 0 ? result : check_totals(compiler, *expression, text);
    report(compiler, text, &error);
    return 0;
}

static int compile_point(struct compiler *compiler, struct dependent *dependent)
{
    const struct point *point = dependent->point;
    int result = parse(compiler, &dependent->formula, point, point->formula);

    if (!point->formula && !(dependent->written = calloc(point->count, point_element_size(point))))
        return -ENOMEM;
    return result < 0 ? result : parse(compiler, &dependent->condition, point, point->valid_while);
}

static bool formula_reads(const struct dependent *dependent, const struct point *point)
{
    struct dependent formula_alone = { .formula = dependent->formula };
    const struct input *input;

    for (uint32_t position = 0; (input = dependent_next_input(&formula_alone, &position));) {
        if (input->point == point)
            return true;
    }
    return false;
}

static void report_cycle(void *context, const struct dependent *const *steps, size_t n_steps)
{
    const struct point *first = steps[0]->point;
    const struct point *second = n_steps > 1 ? steps[1]->point : first;
    struct formula_error error = { .found = { "a cycle" },
                                   .expected = { "no point to depend on itself: " } };
    size_t n_shown = 0;

    for (; n_shown < n_steps && strlen(error.expected.text) < PATH_SIZE_MAX; n_shown++)
        phrase_append(&error.expected, "%s -> ", point_format_name(steps[n_shown]->point).text);
    if (n_shown < n_steps)
        phrase_append(&error.expected, "%zu more -> ", n_steps - n_shown);
    phrase_append(&error.expected, "%s", point_format_name(first).text);
    report(context, formula_reads(steps[0], second) ? first->formula : first->valid_while, &error);
}

static bool is_dependent(const struct point *point)
{
    return point->formula || point->valid_while;
}

static size_t count_dependents(const struct map *map)
{
    struct map_cursor cursor = { 0 };
    size_t count = 0;

    for (const struct point *point; (point = map_next_point(map, &cursor));)
        count += is_dependent(point);
    return count;
}

int dependents_compile(struct dependents *dependents, const struct map *map,
                       formula_error_handler *on_error, void *context)
{
    struct compiler compiler = { .map = map, .on_error = on_error, .context = context };
    struct map_cursor cursor = { 0 };
    size_t count = count_dependents(map);

    if (count == 0)
        return 0;
    dependents->all = calloc(count, sizeof(*dependents->all));
    dependents->numbers = calloc(map_count_points(map), sizeof(*dependents->numbers));

    int result = dependents->all && dependents->numbers ? 0 : -ENOMEM;
    for (struct point *point; result == 0 && (point = map_next_point(map, &cursor));) {
        if (!is_dependent(point))
            continue;
        dependents->all[dependents->count++].point = point;
        dependents->numbers[point->index] = (uint32_t)dependents->count;
        result = compile_point(&compiler, dependents_find(dependents, point));
    }
    if (result == 0)
        result =
            dependents_sort(&dependents->all, count, dependents->numbers, report_cycle, &compiler);
    return result != -ENOMEM && compiler.n_errors > 0 ? -EINVAL : result;
}

void dependents_clear(struct dependents *dependents)
{
    for (size_t i = 0; i < dependents->count; i++)
        dependent_clear(&dependents->all[i]);
    free(dependents->all);
    free(dependents->numbers);
}
