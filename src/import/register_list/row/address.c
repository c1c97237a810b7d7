#include "import/register_list/row/address.h"

#include <ctype.h>
#include <inttypes.h>

#include "protocol/function.h"

#define DIGITS "0123456789"

enum {
    ALL_TABLES = (1 << TABLE_FILE_RECORDS) - 1, /* that an address can be in */
};

struct parsed_address {
    unsigned tables; /* a bit for each that it may be in */
    uint32_t address;
};

/* Kepware's forms. `text` is cut where the suffix starts. */
static void cut_suffix(char *text, enum type type, struct address_suffix *suffix)
{
    char *mark = strpbrk(text, "[.");
    size_t n_digits = mark ? strspn(mark + 1, DIGITS) : 0;

    if (n_digits == 0 || n_digits > 5)
        return;

    uint32_t number = (uint32_t)strtoul(mark + 1, NULL, 10);
    const char *rest = mark + 1 + n_digits;
    if (*mark == '[' && strcmp(rest, "]") == 0 && number > 0) {
        suffix->elements = number;
    } else if (*mark == '.' && type == TYPE_BOOL && *rest == '\0' && n_digits <= 2 &&
               number < REGISTER_BITS) {
        suffix->bit = (int)number;
    } else if (*mark == '.' && type == TYPE_STRING && word_is(rest, "h l") && number > 0) {
        suffix->bytes = number;
        suffix->low_byte_first = word_is(rest, "l");
    } else {
        return;
    }
    while (mark > text && mark[-1] == ' ')
        mark--;
    *mark = '\0';
}

/* In plain digits, with any leading zeros: they count in a Modicon reference. */
static enum numeral_result to_digits(const struct list_row *row, enum column column,
                                     enum addressing notation, struct phrase *text)
{
    char *cell = text->text;
    bool is_modicon = notation == ADDRESSING_MODICON;
    struct number number;

    if (is_modicon && *cell != '\0' && strchr("134", *cell) &&
        (tolower(cell[1]) == 'x' || cell[1] == ':')) {
        if (cell[2 + strspn(cell + 2, DIGITS)] != '\0' || strlen(cell + 2) > 5)
            return NUMERAL_INVALID;
        *text = phrase_format("%c%05lu", *cell, strtoul(cell + 2, NULL, 10));
        return NUMERAL_OK;
    }

    if (numeral_read_hex(cell, row->list->is_hex[column], &number)) {
        /* 0x0010 could be the number 16, or coil 10. */
        if (is_modicon && number.real < address_first_reference(TABLE_INPUT_REGISTERS))
            return NUMERAL_INVALID;
    } else if (row->list->is_hex[column]) {
        return NUMERAL_INVALID;
    } else if (cell[strspn(cell, DIGITS)] == '\0') {
        return *cell != '\0' ? NUMERAL_OK : NUMERAL_INVALID;
    } else {
        bool may_be_hex = strpbrk(cell, "eE") && !strchr(cell, '+');
        enum numeral_result result =
            may_be_hex ? NUMERAL_INVALID : row_parse_number(row, cell, true, &number);
        if (result != NUMERAL_OK || number.real < 0)
            return result == NUMERAL_AMBIGUOUS ? result : NUMERAL_INVALID;
    }
    *text = phrase_format("%" PRIu64, number.magnitude);
    return NUMERAL_OK;
}

static enum numeral_result parse_address(const struct list_row *row, enum column column,
                                         enum addressing notation, struct phrase text,
                                         struct parsed_address *parsed)
{
    enum numeral_result result = to_digits(row, column, notation, &text);
    enum table_kind table;

    if (result != NUMERAL_OK)
        return result;
    if (notation != ADDRESSING_MODICON) {
        unsigned long long address =
            strtoull(text.text, NULL, 10) - (notation == ADDRESSING_ONE_BASED);
        *parsed = (struct parsed_address){ .tables = ALL_TABLES, .address = (uint32_t)address };
        return address < ADDRESS_SPACE ? NUMERAL_OK : NUMERAL_INVALID;
    }

    /* A spreadsheet drops the zero of coil 010001, which a column of tables then makes up for. */
    if (word_to_table(row_cell(row, COLUMN_TABLE)) == TABLE_COILS && strlen(text.text) == 5)
        text = phrase_format("0%s", text.text);
    if (!address_parse_modicon(text.text, &table, &parsed->address))
        return NUMERAL_INVALID;
    parsed->tables = 1U << table;
    return NUMERAL_OK;
}

struct phrase row_explain_address(const struct list_row *row, enum addressing notation)
{
    struct phrase text = phrase_format("%s", row_cell(row, COLUMN_ADDRESS));
    struct type_word type = { 0 };
    struct address_suffix unused;
    struct parsed_address parsed;

    word_to_type(row_cell(row, COLUMN_TYPE), &type);
    cut_suffix(text.text, type.type, &unused);
    if (parse_address(row, COLUMN_ADDRESS, notation, text, &parsed) != NUMERAL_OK)
        return phrase_format("it is no address");
    if (parsed.tables == ALL_TABLES)
        return phrase_format("it is wire address %u", parsed.address);
    return phrase_format("it is wire address %u in %s", parsed.address,
                         table_names[__builtin_ctz(parsed.tables)]);
}

static bool narrow_tables(const struct list_row *row, enum column column, unsigned *tables,
                          unsigned stated)
{
    if (*tables & stated) {
        *tables &= stated;
        return true;
    }
    return row_expected(row, column, "%s, as %s says", table_names[__builtin_ctz(*tables)],
                        row->list->options->table != NOT_GIVEN ? "--table" : "another column");
}

static bool read_address(const struct list_row *row, enum column column, struct point *point,
                         unsigned *tables, struct address_suffix *suffix)
{
    static const char *const ranges[] = {
        [ADDRESSING_WIRE] = "a wire address from 0 to 65535",
        [ADDRESSING_ONE_BASED] = "an address from 1 to 65536",
        [ADDRESSING_MODICON] = "a Modicon reference such as 40001 or 300001",
    };
    enum addressing notation = register_list_notation(row->list, column);
    struct phrase text = phrase_format("%s", row_cell(row, column));
    bool is_first = point->address == ADDRESS_SPACE;
    struct parsed_address parsed;

    cut_suffix(text.text, point->type, suffix);
    enum numeral_result result = parse_address(row, column, notation, text, &parsed);
    if (result == NUMERAL_AMBIGUOUS)
        return row_ambiguous_number(row, column);
    if (result == NUMERAL_INVALID)
        return row_expected(row, column, "%s", ranges[notation]);
    /*
     * A coil's reference without its leading zero may be a register's address in another notation.
     */
    if (parsed.tables == 1U << TABLE_COILS && *tables != parsed.tables && *text.text != '0' &&
        point->type != TYPE_BOOL)
        return row_expected(row, column, "%s; for coils, give --table coil", ranges[notation]);
    if (!is_first && parsed.address != point->address)
        return row_expected(row, column, "it to mean wire address %u, as another column does",
                            point->address);
    point->address = parsed.address;
    return narrow_tables(row, column, tables, parsed.tables);
}

/* "3", "FC03", "0x03, 0x10" or "3/6/16". Returns no table if one of them reaches none. */
static unsigned tables_of_functions(const char *cell)
{
    struct phrase text = phrase_format("%s", cell);
    unsigned tables = 0;

    for (char *rest = text.text; rest;) {
        const char *word = strsep(&rest, " ,;/&+");
        struct number code;

        word += strspn(word, "FfCc");
        if (*word == '\0')
            continue;
        if (!(numeral_read_hex(word, false, &code) || number_parse(&code, word)) || !code.whole ||
            code.real < 0 || code.real > UINT8_MAX)
            return 0;

        const struct function *function = function_find((uint8_t)code.magnitude);
        if (!function || !layout_has_address(function->layout))
            return 0;
        tables |= 1U << function->table;
    }
    return tables;
}

static bool read_tables(const struct list_row *row, unsigned *tables)
{
    int table = word_to_table(row_cell(row, COLUMN_TABLE));

    if (row_has(row, COLUMN_TABLE) && table < 0)
        return row_expected(row, COLUMN_TABLE, "holding, input, coil or discrete");
    if (table >= 0 && !narrow_tables(row, COLUMN_TABLE, tables, 1U << table))
        return false;
    if (!row_has(row, COLUMN_FUNCTION))
        return true;

    unsigned reached = tables_of_functions(row_cell(row, COLUMN_FUNCTION));
    return reached ? narrow_tables(row, COLUMN_FUNCTION, tables, reached)
                   : row_expected(row, COLUMN_FUNCTION,
                                  "the codes of functions that read or write a table");
}

/* File records count from 0 in any notation. */
static bool read_record(const struct list_row *row, struct point *point)
{
    enum column column = row->list->address;
    uint32_t file = 0;
    uint32_t record = 0;

    if (!row_has(row, COLUMN_FILE) || !row_has(row, column))
        return row_expected(row, row_has(row, column) ? COLUMN_FILE : column,
                            "a file and a record in it");
    if (!row_read_whole(row, COLUMN_FILE, 1, UINT16_MAX, &file) ||
        !row_read_whole(row, column, 0, RECORDS_PER_FILE - 1, &record))
        return false;
    point->table = TABLE_FILE_RECORDS;
    point->address = address_in_file(file, record);
    return true;
}

/* Its hidden address follows once its device is known. */
static bool read_variable(const struct list_row *row, struct point *point)
{
    for (enum column column = COLUMN_FILE; column <= COLUMN_BIT; column++) {
        if (row_has(row, column))
            return row_expected(row, column, "nothing: a variable has no address");
    }
    point->table = TABLE_VARIABLES;
    return *row_cell(row, COLUMN_NAME) != '\0' ||
           row_expected(row, COLUMN_NAME, "a name for the variable");
}

bool row_read_address(const struct list_row *row, struct point *point,
                      struct address_suffix *suffix)
{
    int given = row->list->options->table;
    unsigned tables = given == NOT_GIVEN ? ALL_TABLES : 1U << given;

    *suffix = (struct address_suffix){ .bit = NO_BIT };
    if (register_list_is_export(row->list) &&
        word_is(row_cell(row, COLUMN_TABLE), "variable variables"))
        return read_variable(row, point);
    if ((row_has(row, COLUMN_TABLE) ? word_to_table(row_cell(row, COLUMN_TABLE)) : given) ==
        TABLE_FILE_RECORDS)
        return read_record(row, point);

    point->address = ADDRESS_SPACE;
    if (!read_tables(row, &tables))
        return false;
    for (enum column column = COLUMN_ADDRESS; column <= COLUMN_MODICON; column++) {
        if (row_has(row, column) && !read_address(row, column, point, &tables, suffix))
            return false;
    }

    if (point->address == ADDRESS_SPACE)
        return row_expected(row, row->list->address, "an address");
    point->table = (enum table_kind)__builtin_ctz(tables);
    return tables == 1U << point->table ||
           row_expected(row, row_has(row, COLUMN_FUNCTION) ? COLUMN_FUNCTION : COLUMN_TABLE,
                        "one table, or --table to say which");
}
