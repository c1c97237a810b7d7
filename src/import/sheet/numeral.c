#include "import/sheet/numeral.h"

#include <strings.h>

#define DIGITS "0123456789"
#define MINUS_SIGN "\u2212"

enum {
    GROUP_SIZE = 3,
    NUMERAL_SIZE_MAX = 80,
};

/* The size of the thousands separator at `text`, or 0 if there is none. */
static size_t group_mark_at(const char *text, char decimal)
{
    static const char *const marks[] = { " ", "'", "\u2019", "\u00A0", "\u2009", "\u202F" };

    for (size_t i = 0; *text != '\0' && i < ARRAY_SIZE(marks); i++) {
        if (strncmp(text, marks[i], strlen(marks[i])) == 0)
            return strlen(marks[i]);
    }
    return *text == (decimal == '.' ? ',' : '.');
}

/* Rewrites the text in the form that number_parse() reads, which is never longer. */
static bool normalize(const char *text, char decimal, char *out)
{
    if (strncmp(text, MINUS_SIGN, strlen(MINUS_SIGN)) == 0) {
        *out++ = '-';
        text += strlen(MINUS_SIGN);
    } else if (*text == '-' || *text == '+') {
        *out++ = *text++;
    }

    size_t n_digits = strspn(text, DIGITS);
    bool may_group = n_digits > 0 && n_digits <= GROUP_SIZE && *text != '0';
    bool grouped = false;
    out = mempcpy(out, text, n_digits);
    text += n_digits;

    for (size_t mark; may_group && (mark = group_mark_at(text, decimal)) > 0; grouped = true) {
        if (strspn(text + mark, DIGITS) != GROUP_SIZE)
            return false;
        out = mempcpy(out, text + mark, GROUP_SIZE);
        text += mark + GROUP_SIZE;
    }
    if (*text == decimal) {
        *out++ = '.';
        text++;
    } else if (n_digits == 0) {
        return false;
    }
    memcpy(out, text, strlen(text) + 1);
    return text[strspn(text, grouped ? DIGITS : DIGITS "eE+-")] == '\0';
}

static bool read_with(const char *text, char decimal, bool whole, struct number *number)
{
    char plain[NUMERAL_SIZE_MAX + 1];

    if (strncasecmp(text, "0x", 2) == 0)
        return numeral_read_hex(text, false, number);
    return strlen(text) <= NUMERAL_SIZE_MAX && normalize(text, decimal, plain) &&
           number_parse(number, plain) && (number->whole || !whole);
}

/* Returns the decimal marks with which the text is a number. */
static enum decimal_marks read_both_ways(const char *text, bool whole, struct number *by_point,
                                         struct number *by_comma)
{
    return (read_with(text, '.', whole, by_point) ? MARK_POINT : MARK_NONE) |
           (read_with(text, ',', whole, by_comma) ? MARK_COMMA : MARK_NONE);
}

enum decimal_marks numeral_implied_mark(const char *text, bool whole)
{
    struct number unused;
    enum decimal_marks marks =
        strpbrk(text, ".,") ? read_both_ways(text, whole, &unused, &unused) : 0;

    return marks == MARK_BOTH ? MARK_NONE : marks;
}

enum numeral_result numeral_read(const char *text, struct decimal_convention convention, bool whole,
                                 struct number *number)
{
    struct number by_comma;

    if (!strpbrk(text, ".,"))
        return read_with(text, '.', whole, number) ? NUMERAL_OK : NUMERAL_INVALID;

    enum decimal_marks marks = read_both_ways(text, whole, number, &by_comma);
    if (convention.is_given || (marks == MARK_BOTH && convention.marks != MARK_NONE))
        marks &= convention.marks;
    if (marks == MARK_COMMA)
        *number = by_comma;
    return marks == MARK_NONE   ? NUMERAL_INVALID
           : marks == MARK_BOTH ? NUMERAL_AMBIGUOUS
                                : NUMERAL_OK;
}

bool numeral_read_hex(const char *text, bool bare, struct number *number)
{
    size_t prefix = strncasecmp(text, "0x", 2) == 0 ? 2 : strncmp(text, "16#", 3) == 0 ? 3 : 0;
    size_t n_digits = strspn(text + prefix, DIGITS "abcdefABCDEF");
    const char *rest = text + prefix + n_digits;
    bool marked = prefix > 0 ? *rest == '\0' : strcasecmp(rest, "h") == 0;

    return (marked || (bare && *rest == '\0')) && n_digits <= NUMERAL_SIZE_MAX &&
           number_parse(number, phrase_format("0x%.*s", (int)n_digits, text + prefix).text);
}
