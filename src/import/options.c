#include "import/options.h"

#include "import/sheet/cell.h"
#include "util/cli/messages.h"

static bool check(const char *option, const char *text, int choice, const char *expected)
{
    if (text && choice < 0)
        cli_error("found --%s \"%s\", expected %s", option, text, expected);
    return !text || choice >= 0;
}

static int find_column(const char *name)
{
    const char *names[COLUMN_COUNT];

    for (int column = 0; column < COLUMN_COUNT; column++) {
        names[column] = column_kinds[column].name;
        if (strcmp(name, names[column]) == 0)
            return column;
    }

    int nearest = text_nearest(name, names, COLUMN_COUNT);
    cli_error("found \"%s\" in --columns, expected %s", name,
              nearest >= 0 ? phrase_format("a known kind; did you mean %s?", names[nearest]).text
                           : "a kind such as name, address, type or scale");
    return -1;
}

static char *trim_in_place(char *text)
{
    size_t length = strlen(text);

    text += cell_trim(text, &length) - text;
    text[length] = '\0';
    return text;
}

static bool read_pair(struct import_options *options, char *pair)
{
    const char *name = trim_in_place(strsep(&pair, "="));
    bool is_hex = strcmp(name, "hex_address") == 0;

    if (!pair || *(pair = trim_in_place(pair)) == '\0') {
        cli_error("found \"%s\" in --columns, expected pairs such as name=2,address=Register",
                  name);
        return false;
    }

    int column = is_hex ? COLUMN_ADDRESS : find_column(name);
    if (column < 0)
        return false;
    if (options->columns[column]) {
        cli_error("found %s twice in --columns, expected it once", column_kinds[column].name);
        return false;
    }
    options->address_is_hex |= is_hex;
    options->columns[column] = strdup(pair);
    return options->columns[column] || cli_out_of_memory();
}

static bool read_columns(struct import_options *options, const char *text)
{
    CLEANUP(freep) char *copy = strdup(text);

    for (char *rest = copy; rest;) {
        if (!read_pair(options, strsep(&rest, ",")))
            return false;
    }
    return copy || cli_out_of_memory();
}

bool import_options_read(struct import_options *options, const struct import_arguments *given)
{
    static const char *const mark_names[] = { "point", "comma", NULL };
    int decimal = given->decimal ? text_find(given->decimal, mark_names) : -1;

    *options = (struct import_options){
        .addressing =
            given->addressing ? text_find(given->addressing, addressing_names) : NOT_GIVEN,
        .table = given->table ? word_to_table(given->table) : NOT_GIVEN,
        .unit_id =
            given->unit_id ? number_parse_count(given->unit_id, UNIT_ID_COUNT - 1) : NOT_GIVEN,
        .order = given->order ? word_to_order(given->order) : NOT_GIVEN,
        .decimal = (enum decimal_marks)(MARK_POINT + decimal),
        .scale_divides = given->scale_divides,
        .skip_bad_rows = given->skip_bad_rows,
    };
    return check("addressing", given->addressing, options->addressing,
                 "wire, one-based or modicon") &&
           check("table", given->table, options->table, "holding, input, coil or discrete") &&
           check("unit-id", given->unit_id, options->unit_id, "a number from 0 to 255") &&
           check("order", given->order, options->order, "ABCD, CDAB, BADC or DCBA") &&
           check("decimal", given->decimal, decimal, "point or comma") &&
           (!given->columns || read_columns(options, given->columns));
}

void import_options_clear(struct import_options *options)
{
    for (int column = 0; column < COLUMN_COUNT; column++)
        freep(&options->columns[column]);
}
