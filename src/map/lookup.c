#include "map/lookup.h"

enum {
    TEXT_SIZE = 320, /* two names and an index, with room to spare */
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

/* Takes the suffix off the text, if it is there. */
static bool cut_suffix(char *text, const char *suffix)
{
    size_t length = strlen(text);
    bool has_it = length > strlen(suffix) && strcmp(text + length - strlen(suffix), suffix) == 0;

    if (has_it)
        text[length - strlen(suffix)] = '\0';
    return has_it;
}

static enum lookup find_cell(struct target *target, const struct search *search, char *text)
{
    char *table_name = split(text, ':');
    bool alone = cut_suffix(table_name, ALONE_SUFFIX);
    char *number = split(table_name, ':');
    int kind = text_find(table_name, table_short_names);
    const char *record = kind == TABLE_FILE_RECORDS && number ? split(number, ':') : NULL;
    uint32_t address;
    uint32_t index = 0;

    if (kind < 0 || kind == TABLE_VARIABLES || !number || !parse_index(number, &address) ||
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
    if (device_forwards(device)) {
        *search->error = phrase_format("%s forwards its requests, and has no points", device->name);
        return LOOKUP_UNKNOWN;
    }

    const struct table *table = device_table(device, (enum table_kind)kind);
    const struct table *searched = alone ? table->alone : table;
    struct point *point =
        searched ? table_find_points(searched, (struct range){ address, 1 }).first : NULL;
    if (!point) {
        *search->error = phrase_format(
            "there is no %s %s%s; %s has %s", table_name,
            address_format(ADDRESSING_WIRE, (enum table_kind)kind, address).text,
            alone ? ALONE_SUFFIX : "", device->name, table_format_blocks(table, address).text);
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
