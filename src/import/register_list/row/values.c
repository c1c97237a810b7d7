/* A row's scaling, limits and values, checked as the config will check them. */
#include <float.h>
#include <math.h>
#include <strings.h>

#include "import/register_list/row/row.h"
#include "import/sheet/cell.h"
#include "util/json.h"

/* The result of arithmetic on decimals, without the noise in its last digit. */
static double tidy(double value)
{
    return number_round(value, DBL_DIG).real;
}

/* Kepware's: two raw numbers, and the values that they stand for. */
static bool read_linear(const struct line *line, struct scaling *scaling)
{
    struct number ends[4];
    bool negate = false;

    for (size_t i = 0; i < ARRAY_SIZE(ends); i++) {
        enum column column = (enum column)(COLUMN_RAW_LOW + i);
        if (!line_has(line, column))
            return line_expected(line, column, "a number, for linear scaling");
        if (!line_read_number(line, column, &ends[i]))
            return false;
    }
    if (!line_read_flag(line, COLUMN_NEGATE, &negate))
        return false;

    double scale = (ends[3].real - ends[2].real) / (ends[1].real - ends[0].real);
    double sign = negate ? -1 : 1;
    *scaling = (struct scaling){ tidy(sign * scale),
                                 tidy(sign * (ends[2].real - tidy(ends[0].real * scale))) + 0.0 };
    return true;
}

/* From an exponent, and from a number of decimals, which SMA writes as FIX2. */
static bool read_power_of_ten(const struct line *line, double *power)
{
    const char *decimals = line_cell(line, COLUMN_DECIMALS);
    struct number exponent = { 0 };
    struct number places = { 0 };

    decimals += strncasecmp(decimals, "FIX", strlen("FIX")) == 0 ? strlen("FIX") : 0;
    if (line_has(line, COLUMN_DECIMALS) &&
        line_parse_number(line, decimals, true, &places) != NUMERAL_READ)
        return line_expected(line, COLUMN_DECIMALS, "a number of decimals");
    if (!line_read_number(line, COLUMN_EXPONENT, &exponent))
        return false;
    *power = exponent.real - places.real;
    return true;
}

static bool read_factors(const struct line *line, struct scaling *scaling)
{
    struct number scale = number_from_unsigned(1);
    struct number divisor = number_from_unsigned(1);
    struct number offset = number_from_unsigned(0);
    bool has_scale = !word_is(line_cell(line, COLUMN_SCALE), "none");
    double power = 0;

    if (!read_power_of_ten(line, &power) ||
        (has_scale && !line_read_number(line, COLUMN_SCALE, &scale)) ||
        !line_read_number(line, COLUMN_DIVISOR, &divisor) ||
        !line_read_number(line, COLUMN_OFFSET, &offset))
        return false;

    *scaling = (struct scaling){ scale.real, offset.real };
    if (line->list->options->scale_divides)
        scaling->scale = tidy(1 / scale.real / divisor.real);
    else if (divisor.real != 1)
        scaling->scale = tidy(scale.real / divisor.real);
    if (power != 0)
        scaling->scale = tidy(scaling->scale * pow(10, power));
    return true;
}

static bool read_scaling(const struct line *line, struct point *point)
{
    bool is_linear = word_is(line_cell(line, COLUMN_SCALE), "linear");
    struct scaling scaling = SCALING_NONE;

    if (!(is_linear ? read_linear : read_factors)(line, &scaling))
        return false;

    bool is_usable = isnormal(scaling.scale) && isfinite(scaling.offset);
    if (!type_is_number(point->type))
        return !is_usable || scaling_is_none(scaling) ||
               line_complain(line, "found a scale or offset, expected none for a %s",
                             type_names[point->type]);
    point->scaling = scaling;
    return is_usable ||
           line_expected(line, line_has(line, COLUMN_SCALE) ? COLUMN_SCALE : COLUMN_DIVISOR,
                         "a scale other than 0");
}

static bool read_limits(const struct line *line, struct item *item)
{
    struct point *point = &item->point;
    struct number limits[2] = { number_from_real(-INFINITY), number_from_real(INFINITY) };

    /* Lists give a bool the range 0 to 1, which says nothing. */
    for (int i = 0; i < 2 && type_is_number(point->type); i++) {
        enum column column = i == 0 ? COLUMN_MIN : COLUMN_MAX;
        if (!line_has(line, column))
            continue;
        if (!line_read_number(line, column, &limits[i]))
            return false;

        enum fit fit = point_set_limit(point, limits[i], column == COLUMN_MIN);
        if (fit != FIT_OK)
            return line_expected(line, column, "%s", point_expectation(point, fit).text);
        item_add_key(item, column_kinds[column].name, number_format(limits[i]).text);
    }
    return !point->limited ||
           (number_at_most(limits[0], limits[1]) &&
            number_at_most(point->raw_min, point->raw_max)) ||
           line_expected(line, COLUMN_MAX, "room for a value between the minimum and this");
}

static bool read_element(const struct line *line, enum column column, const struct point *point,
                         const char *cell, bool is_json, struct buffer *literal)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    cell_decode(&text, cell);
    literal->failed |= text.failed;
    struct value value = { .kind = VALUE_TEXT, .text = buffer_text(&text) };

    if (point->type == TYPE_BOOL && word_to_flag(value.text) >= 0) {
        value = (struct value){ .kind = VALUE_BOOL, .flag = word_to_flag(value.text) };
    } else if (point->type != TYPE_STRING) {
        enum numeral result = !is_json ? line_parse_number(line, value.text, false, &value.number)
                              : number_parse(&value.number, value.text) ? NUMERAL_READ
                                                                        : NUMERAL_INVALID;
        if (result == NUMERAL_AMBIGUOUS)
            return line_refuse_ambiguous(line, column);
        value.kind = result == NUMERAL_READ ? VALUE_NUMBER : VALUE_TEXT;
    }

    enum fit fit = point_encode(point, &value, NULL);
    append_literal(literal, &value);
    return fit == FIT_OK || line_expected(line, column, "%s", point_expectation(point, fit).text);
}

static bool read_list(const struct line *line, enum column column, struct item *item,
                      struct buffer *literal)
{
    const char *cell = line_cell(line, column);
    struct phrase unused;
    JSON list = NULL;

    if (!json_parse(&list, cell, strlen(cell), 2, &unused) ||
        json_length(list) != item->point.count)
        return line_expected(line, column, "one value, or a JSON list of %u", item->point.count);

    for (size_t i = 0; i < item->point.count; i++) {
        const char *element = json_object_get_string(json_object_array_get_idx(list, i));
        buffer_append_text(literal, i > 0 ? ", " : "[");
        if (!element)
            return line_expected(line, column, "no null");
        if (!read_element(line, column, &item->point, element, true, literal))
            return false;
    }
    buffer_append_text(literal, "]");
    item->n_values += item->point.count;
    return true;
}

static bool has_value(const struct line *line, enum column column, const struct point *point)
{
    return point->type == TYPE_STRING ? *line_cell(line, column) != '\0' : line_has(line, column);
}

static bool read_value(const struct line *line, enum column column, struct item *item)
{
    CLEANUP(buffer_clear) struct buffer literal = { 0 };
    const char *cell = line_cell(line, column);

    if (!has_value(line, column, &item->point))
        return true;
    if (item->point.is_array && *cell == '['
            ? !read_list(line, column, item, &literal)
            : !read_element(line, column, &item->point, cell, false, &literal))
        return false;
    item->keys.failed |= literal.failed;
    item_add_key(item, column_kinds[column].name, buffer_text(&literal));
    return true;
}

static bool read_staleness(const struct line *line, struct item *item)
{
    if (!line_read_seconds(line, COLUMN_MAX_AGE, SECONDS_MIN, &item->point.max_age))
        return false;
    if (item->point.max_age > 0)
        return read_value(line, COLUMN_FALLBACK, item);
    return !has_value(line, COLUMN_FALLBACK, &item->point) ||
           line_expected(line, COLUMN_FALLBACK, "a max_age with it");
}

bool line_read_values(const struct line *line, struct item *item)
{
    return item->is_filler || (read_scaling(line, &item->point) && read_limits(line, item) &&
                               read_value(line, COLUMN_VALUE, item) && read_staleness(line, item) &&
                               line_read_flag(line, COLUMN_RETAIN, &item->point.retain) &&
                               line_read_source(line, &item->point));
}
