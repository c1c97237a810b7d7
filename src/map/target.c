#include "map/target.h"

#include "map/map.h"

enum {
    TEXT_SIZE = 320, /* two names and an index, with room to spare */
};

static const struct point raw_register = {
    .table = TABLE_HOLDING_REGISTERS,
    .width = 1,
    .count = 1,
    .bit = NO_BIT,
    .type = TYPE_UINT16,
    .scaling = { .scale = 1 },
};

static const struct point raw_bit = {
    .table = TABLE_COILS,
    .width = 1,
    .count = 1,
    .bit = NO_BIT,
    .type = TYPE_BOOL,
    .scaling = { .scale = 1 },
};

struct search {
    const struct map *map;
    bool suggest;
    struct phrase *error;
};

static struct phrase quote(const char *text)
{
    return phrase_format("\"%s\"", text_excerpt(text, strlen(text)).text);
}

/* Ends the text at the first `mark`, and returns what followed it, or NULL if there is none. */
static char *split(char *text, char mark)
{
    char *at = strchr(text, mark);

    if (at)
        *at++ = '\0';
    return at;
}

static bool parse_index(const char *text, uint32_t *index)
{
    struct number number;

    if (!number_parse(&number, text) || !number.whole || number.real < 0 ||
        number.real >= ADDRESS_SPACE)
        return false;
    *index = (uint32_t)number.magnitude;
    return true;
}

static enum lookup find_cell(struct target *target, const struct search *search, char *text)
{
    char *table_name = split(text, ':');
    char *number = split(table_name, ':');
    int kind = text_find(table_name, table_short_names);
    const char *record = kind == TABLE_FILE_RECORDS && number ? split(number, ':') : NULL;
    uint32_t address;
    uint32_t index = 0;

    if (kind < 0 || !number || !parse_index(number, &address) ||
        (kind == TABLE_FILE_RECORDS && !(record && parse_index(record, &index)))) {
        *search->error = phrase_format(
            "a raw cell is DEVICE:TABLE:ADDRESS, with holding, input, coil or discrete, and a wire "
            "address from 0 to 65535; or DEVICE:file:FILE:RECORD");
        return LOOKUP_INVALID;
    }
    address = record ? address_in_file(address, index) : address;

    const struct device *device =
        map_find_device(search->map, text, search->suggest, search->error);
    if (!device)
        return LOOKUP_UNKNOWN;

    struct range range = { address, 1 };
    struct point *point =
        table_find_points(device_table(device, (enum table_kind)kind), range).first;
    if (!point) {
        *search->error = phrase_format(
            "there is no %s %s; %s has %s", table_name,
            address_format(ADDRESSING_WIRE, (enum table_kind)kind, address).text, device->name,
            table_format_blocks(device_table(device, (enum table_kind)kind), address).text);
        return LOOKUP_UNKNOWN;
    }
    *target = (struct target){ point, TARGET_CELL, address - point->address };
    return LOOKUP_FOUND;
}

static enum lookup find_point(struct target *target, const struct search *search, char *text)
{
    const struct names *names = &search->map->names;
    const char *after_dot = split(text, '.');
    const char *name = after_dot ? after_dot : text;
    const struct device *device =
        after_dot ? map_find_device(search->map, text, search->suggest, search->error) : NULL;
    struct point *found[2];

    if (after_dot && !device)
        return LOOKUP_UNKNOWN;

    size_t count = names_find(names, name, device, found);
    if (count == 1) {
        *target = (struct target){ .point = found[0], .kind = TARGET_POINT };
        return LOOKUP_FOUND;
    }
    if (count > 1) {
        *search->error = phrase_format(
            "several devices have a point %s; say which, as in %s.%s or %s.%s", quote(name).text,
            found[0]->device->name, name, found[1]->device->name, name);
        return LOOKUP_INVALID;
    }

    struct point *nearest = search->suggest ? names_suggest(names, name, device) : NULL;
    *search->error = device ? phrase_format("%s has no point %s", device->name, quote(name).text)
                            : phrase_format("there is no point %s", quote(name).text);
    if (nearest)
        phrase_append(search->error, "; did you mean %s?",
                      target_format((struct target){ nearest }).text);
    return LOOKUP_UNKNOWN;
}

static enum lookup find_element(struct target *target, const struct search *search, char *index)
{
    const struct point *point = target->point;
    const char *rest = split(index, ']');

    if (point->is_array && rest && *rest == '\0' && parse_index(index, &target->index) &&
        target->index < point->count) {
        target->kind = TARGET_ELEMENT;
        return LOOKUP_FOUND;
    }

    *search->error = target_format(*target);
    if (point->is_array)
        phrase_append(search->error, " has the elements [0] to [%u]", point->count - 1);
    else
        phrase_append(search->error, " is not an array");
    return LOOKUP_UNKNOWN;
}

enum lookup target_parse(struct target *target, const struct map *map, const char *text,
                         bool suggest, struct phrase *error)
{
    struct search search = { map, suggest, error };
    size_t length = strlen(text);
    char copy[TEXT_SIZE];

    if (length >= sizeof(copy)) {
        *error = phrase_format("there is no point %s", quote(text).text);
        return LOOKUP_UNKNOWN;
    }
    memcpy(copy, text, length + 1);
    if (strchr(copy, ':'))
        return find_cell(target, &search, copy);

    char *index = split(copy, '[');
    enum lookup result = find_point(target, &search, copy);
    return result == LOOKUP_FOUND && index ? find_element(target, &search, index) : result;
}

struct phrase target_format(struct target target)
{
    const struct point *point = target.point;

    if (target.kind == TARGET_CELL || !point->name)
        return phrase_format(
            "%s:%s:%s", point->device->name, table_short_names[point->table],
            address_format(ADDRESSING_WIRE, point->table, target_range(target).start).text);
    if (target.kind == TARGET_ELEMENT)
        return phrase_format("%s.%s[%u]", point->device->name, point->name, target.index);
    return point_format_name(point);
}

struct phrase point_format_place(const struct point *point)
{
    struct phrase phrase =
        phrase_format("%s:%s", table_short_names[point->table],
                      address_format(ADDRESSING_WIRE, point->table, point->address).text);

    if (point->bit != NO_BIT)
        phrase_append(&phrase, ".%d", point->bit);
    return phrase;
}

struct phrase point_format_key(const struct point *point)
{
    return point->name ? phrase_format("%s", point->name) : point_format_place(point);
}

struct phrase point_format_name(const struct point *point)
{
    if (point->name)
        return phrase_format("%s.%s", point->device->name, point->name);
    return phrase_format("%s:%s", point->device->name, point_format_place(point).text);
}

struct target target_of_element(struct point *point, uint32_t index)
{
    if (!point->name)
        return (struct target){ point, TARGET_CELL, index * point->width };
    return (struct target){ point, point->is_array ? TARGET_ELEMENT : TARGET_POINT, index };
}

const struct point *target_type(struct target target)
{
    if (target.kind != TARGET_CELL)
        return target.point;
    return table_holds_bits(target.point->table) ? &raw_bit : &raw_register;
}

uint8_t *target_cells(struct target target)
{
    return target.point->cells + target.index * point_element_size(target_type(target));
}

struct range target_range(struct target target)
{
    if (target.kind == TARGET_POINT)
        return point_range(target.point);
    if (target.kind == TARGET_ELEMENT)
        return point_span(target.point, (struct range){ target.index, 1 });
    return (struct range){ target.point->address + target.index, 1 };
}
