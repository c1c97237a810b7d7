#include "import/register_list/row/values.h"

#include <float.h>
#include <math.h>
#include <strings.h>

#include "import/register_list/row/remote.h"
#include "import/register_list/row/source.h"
#include "import/register_list/row/states.h"
#include "import/sheet/cell.h"
#include "util/json.h"

/* The result of arithmetic on decimals, without the noise in its last digit. */
static double round_off_noise(double value)
{
    return number_round(value, DBL_DIG).real;
}

/* Kepware's: two raw numbers, and the values that they stand for. */
static bool read_linear(const struct list_row *row, struct scaling *scaling)
{
    struct number ends[4];
    bool negate = false;

    for (size_t i = 0; i < ARRAY_SIZE(ends); i++) {
        enum column column = (enum column)(COLUMN_RAW_LOW + i);
        if (!row_has(row, column))
            return row_expected(row, column, "a number, for linear scaling");
        if (!row_read_number(row, column, &ends[i]))
            return false;
    }
    if (!row_read_flag(row, COLUMN_NEGATE, &negate))
        return false;

    double scale = (ends[3].real - ends[2].real) / (ends[1].real - ends[0].real);
    double sign = negate ? -1 : 1;
    *scaling = (struct scaling){
        .scale = round_off_noise(sign * scale),
        .offset =
            round_off_noise(sign * (ends[2].real - round_off_noise(ends[0].real * scale))) + 0.0
    };
    return true;
}

/* From an exponent, and from a number of decimals, which SMA writes as FIX2. */
static bool read_power_of_ten(const struct list_row *row, double *power)
{
    const char *decimals = row_cell(row, COLUMN_DECIMALS);
    struct number exponent = { 0 };
    struct number places = { 0 };

    decimals += strncasecmp(decimals, "FIX", strlen("FIX")) == 0 ? strlen("FIX") : 0;
    if (row_has(row, COLUMN_DECIMALS) &&
        row_parse_number(row, decimals, true, &places) != NUMERAL_OK)
        return row_expected(row, COLUMN_DECIMALS, "a number of decimals");
    if (!row_read_number(row, COLUMN_EXPONENT, &exponent))
        return false;
    *power = exponent.real - places.real;
    return true;
}

static bool read_factors(const struct list_row *row, struct scaling *scaling)
{
    struct number scale = number_from_unsigned(1);
    struct number divisor = number_from_unsigned(1);
    struct number offset = number_from_unsigned(0);
    bool has_scale = !word_is(row_cell(row, COLUMN_SCALE), "none");
    double power = 0;

    if (!read_power_of_ten(row, &power) ||
        (has_scale && !row_read_number(row, COLUMN_SCALE, &scale)) ||
        !row_read_number(row, COLUMN_DIVISOR, &divisor) ||
        !row_read_number(row, COLUMN_OFFSET, &offset))
        return false;

    *scaling = (struct scaling){ .scale = scale.real, .offset = offset.real };
    if (row->list->options->scale_divides)
        scaling->scale = round_off_noise(1 / scale.real / divisor.real);
    else if (divisor.real != 1)
        scaling->scale = round_off_noise(scale.real / divisor.real);
    if (power != 0)
        scaling->scale = round_off_noise(scaling->scale * pow(10, power));
    return true;
}

static bool read_scaling(const struct list_row *row, struct point *point)
{
    bool is_linear = word_is(row_cell(row, COLUMN_SCALE), "linear");
    struct scaling scaling = SCALING_NONE;

    if (!(is_linear ? read_linear : read_factors)(row, &scaling))
        return false;

    bool is_usable = isnormal(scaling.scale) && isfinite(scaling.offset);
    if (!type_is_number(point->type))
        return !is_usable || scaling_is_none(scaling) ||
               row_error(row, "found a scale or offset, expected none for a %s",
                         type_names[point->type]);
    point->scaling = scaling;
    return is_usable ||
           row_expected(row, row_has(row, COLUMN_SCALE) ? COLUMN_SCALE : COLUMN_DIVISOR,
                        "a scale other than 0");
}

static bool read_limits(const struct list_row *row, struct planned_point *planned)
{
    struct point *point = &planned->point;
    struct number limits[2] = { number_from_real(-INFINITY), number_from_real(INFINITY) };

    /* Lists give a bool the range 0 to 1, which says nothing. */
    for (int i = 0; i < 2 && type_is_number(point->type); i++) {
        enum column column = i == 0 ? COLUMN_MIN : COLUMN_MAX;
        if (!row_has(row, column))
            continue;
        if (!row_read_number(row, column, &limits[i]))
            return false;

        enum fit fit = point_set_limit(point, limits[i], column == COLUMN_MIN);
        if (fit != FIT_OK)
            return row_expected(row, column, "%s", point_expectation(point, fit).text);
        planned_point_add_key(planned, column_kinds[column].name, number_format(limits[i]).text);
    }
    return !point->limited ||
           (number_at_most(limits[0], limits[1]) &&
            number_at_most(point->raw_min, point->raw_max)) ||
           row_expected(row, COLUMN_MAX, "room for a value between the minimum and this");
}

static bool read_element(const struct list_row *row, enum column column, const struct point *point,
                         const char *cell, bool is_json, struct buffer *literal)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    cell_decode(&text, cell);
    literal->failed |= text.failed;
    struct value value = { .kind = VALUE_TEXT, .text = buffer_text(&text) };

    if (point->type == TYPE_BOOL && word_to_flag(value.text) >= 0) {
        value = (struct value){ .kind = VALUE_BOOL, .flag = word_to_flag(value.text) };
    } else if (point->type != TYPE_STRING) {
        enum numeral_result result = !is_json
                                         ? row_parse_number(row, value.text, false, &value.number)
                                     : number_parse(&value.number, value.text) ? NUMERAL_OK
                                                                               : NUMERAL_INVALID;
        if (result == NUMERAL_AMBIGUOUS)
            return row_ambiguous_number(row, column);
        value.kind = result == NUMERAL_OK ? VALUE_NUMBER : VALUE_TEXT;
    }

    enum fit fit = point_encode(point, &value, NULL);
    append_literal(literal, &value);
    return fit == FIT_OK || row_expected(row, column, "%s", point_expectation(point, fit).text);
}

static bool read_json_array(const struct list_row *row, enum column column,
                            struct planned_point *planned, struct buffer *literal)
{
    const char *cell = row_cell(row, column);
    struct phrase unused;
    JSON list = NULL;

    if (!json_parse(&list, cell, strlen(cell), 2, &unused) ||
        json_length(list) != planned->point.count)
        return row_expected(row, column, "one value, or a JSON list of %u", planned->point.count);

    for (size_t i = 0; i < planned->point.count; i++) {
        const char *element = json_object_get_string(json_object_array_get_idx(list, i));
        buffer_append_text(literal, i > 0 ? ", " : "[");
        if (!element)
            return row_expected(row, column, "no null");
        if (!read_element(row, column, &planned->point, element, true, literal))
            return false;
    }
    buffer_append_text(literal, "]");
    planned->n_values += planned->point.count;
    return true;
}

static bool has_value(const struct list_row *row, enum column column, const struct point *point)
{
    return point->type == TYPE_STRING ? *row_cell(row, column) != '\0' : row_has(row, column);
}

static bool read_value(const struct list_row *row, enum column column,
                       struct planned_point *planned)
{
    CLEANUP(buffer_clear) struct buffer literal = { 0 };
    const char *cell = row_cell(row, column);

    if (!has_value(row, column, &planned->point))
        return true;
    if (planned->point.is_array && *cell == '['
            ? !read_json_array(row, column, planned, &literal)
            : !read_element(row, column, &planned->point, cell, false, &literal))
        return false;
    planned->keys.failed |= literal.failed;
    planned_point_add_key(planned, column_kinds[column].name, buffer_text(&literal));
    return true;
}

static bool read_formula(const struct list_row *row, enum column column, const char *key,
                         struct planned_point *planned)
{
    CLEANUP(buffer_clear) struct buffer literal = { 0 };
    CLEANUP(freep) char *text = NULL;

    if (!row_has(row, column))
        return true;
    if (!row_read_text(row, column, CONFIG_TEXT_MAX, &text))
        return false;
    append_quoted(&literal, text ? text : "");
    planned->keys.failed |= literal.failed;
    planned_point_add_key(planned, key, buffer_text(&literal));
    return true;
}

/* A computed point's value cell shows a result, and is no start. */
static bool read_value_or_formula(const struct list_row *row, struct planned_point *planned)
{
    return (row_has(row, COLUMN_CONFIG_FORMULA)
                ? read_formula(row, COLUMN_CONFIG_FORMULA, "formula", planned)
                : read_value(row, COLUMN_VALUE, planned)) &&
           read_formula(row, COLUMN_INTEGRATE, "integrate", planned);
}

static bool may_be_stale(const struct list_row *row, const struct point *point)
{
    return point->max_age > 0 || point_is_variable(point) || row_has(row, COLUMN_CONFIG_FORMULA) ||
           row_has(row, COLUMN_VALID_WHILE) || row_is_polled(row);
}

static bool read_staleness(const struct list_row *row, struct planned_point *planned)
{
    if (!row_read_seconds(row, COLUMN_MAX_AGE, SECONDS_MIN, &planned->point.max_age) ||
        !read_formula(row, COLUMN_VALID_WHILE, "valid_while", planned))
        return false;
    if (may_be_stale(row, &planned->point))
        return read_value(row, COLUMN_FALLBACK, planned);
    return !has_value(row, COLUMN_FALLBACK, &planned->point) ||
           row_expected(row, COLUMN_FALLBACK, "a max_age with it");
}

bool row_read_values(const struct list_row *row, struct planned_point *planned)
{
    return planned->is_filler ||
           (read_scaling(row, &planned->point) && read_limits(row, planned) &&
            row_read_states(row, planned) && read_value_or_formula(row, planned) &&
            read_staleness(row, planned) && row_read_polling(row, planned) &&
            row_read_flag(row, COLUMN_RETAIN, &planned->point.retain) &&
            row_read_source(row, &planned->point));
}
