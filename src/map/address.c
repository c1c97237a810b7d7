#include "map/address.h"

enum {
    SHORT_REFERENCE_DIGITS = 5,
    LONG_REFERENCE_DIGITS = 6,
};

const char *const addressing_names[] = { "wire", "one-based", "modicon", NULL };

const char *const table_names[] = {
    [TABLE_COILS] = "coils",
    [TABLE_DISCRETE_INPUTS] = "discrete_inputs",
    [TABLE_INPUT_REGISTERS] = "input_registers",
    [TABLE_HOLDING_REGISTERS] = "holding_registers",
    [TABLE_FILE_RECORDS] = "file_records",
    [TABLE_VARIABLES] = "variables",
    NULL,
};

static const char modicon_prefixes[] = {
    [TABLE_COILS] = '0',
    [TABLE_DISCRETE_INPUTS] = '1',
    [TABLE_INPUT_REGISTERS] = '3',
    [TABLE_HOLDING_REGISTERS] = '4',
};

/* Both ends of a range get the same number of digits, which `last` decides. */
static struct phrase format(enum addressing addressing, enum table_kind table, uint32_t address,
                            uint32_t last)
{
    if (table_has_files(table))
        return phrase_format("%u:%u", address_file(address), address_record(address));
    if (addressing != ADDRESSING_MODICON)
        return phrase_format("%u", address + (addressing == ADDRESSING_ONE_BASED));

    int digits = last < SHORT_REFERENCE_MAX ? SHORT_REFERENCE_DIGITS : LONG_REFERENCE_DIGITS;
    return phrase_format("%c%0*u", modicon_prefixes[table], digits - 1, address + 1);
}

struct phrase address_format(enum addressing addressing, enum table_kind table, uint32_t address)
{
    return format(addressing, table, address, address);
}

uint32_t address_first_reference(enum table_kind table)
{
    return (uint32_t)(modicon_prefixes[table] - '0') * (SHORT_REFERENCE_MAX + 1) + 1;
}

struct phrase address_format_range(enum addressing addressing, enum table_kind table,
                                   struct range range)
{
    uint32_t last = range_end(range) - 1;
    struct phrase phrase = format(addressing, table, range.start, last);

    if (range.count > 1 && table == TABLE_FILE_RECORDS)
        phrase_append(&phrase, "-%u", address_record(range.start) + range.count - 1);
    else if (range.count > 1)
        phrase_append(&phrase, "-%s", format(addressing, table, last, last).text);
    return phrase;
}

bool address_parse_modicon(const char *text, enum table_kind *table, uint32_t *address)
{
    size_t digits = strspn(text, "0123456789");

    if (digits == 0 || digits > LONG_REFERENCE_DIGITS || text[digits] != '\0')
        return false;

    const char *prefix = digits >= SHORT_REFERENCE_DIGITS
                             ? memchr(modicon_prefixes, text[0], sizeof(modicon_prefixes))
                             : NULL;
    unsigned long number = strtoul(prefix ? text + 1 : text, NULL, 10);
    if (number < 1 || number > ADDRESS_SPACE)
        return false;

    *table = prefix ? (enum table_kind)(prefix - modicon_prefixes) : TABLE_COILS;
    *address = (uint32_t)number - 1;
    return true;
}
