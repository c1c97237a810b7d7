#include "map/routing.h"

#include <errno.h>
#include <stdio.h>

static size_t find_table(const struct routing *routing, const char *name)
{
    size_t index = 0;

    while (index < routing->count && !text_equals(routing->tables[index].name, name))
        index++;
    return index;
}

static void add_table(struct routing *routing, const char *name, int first_listener)
{
    struct unit_table *table = &routing->tables[routing->count++];

    table->first_listener = first_listener;
    if (name) {
        snprintf(table->name_text, sizeof(table->name_text), "%s", name);
        table->name = table->name_text;
    }
}

int routing_init(struct routing *routing, const char *const *names, size_t n_listeners)
{
    routing->tables = calloc(1 + n_listeners, sizeof(*routing->tables));
    if (!routing->tables)
        return -ENOMEM;

    add_table(routing, NULL, NO_LISTENER);
    for (int i = 0; i < (int)n_listeners; i++) {
        size_t index = find_table(routing, names[i]);

        if (index == routing->count)
            add_table(routing, names[i], i);
        routing->table_of[i - NO_LISTENER] = (uint16_t)index;
        routing->tables[index].is_used = true;
    }
    return 0;
}

void routing_clear(struct routing *routing)
{
    free(routing->tables);
}

void routing_drop_listeners(struct routing *routing)
{
    memset(routing->table_of, 0, sizeof(routing->table_of));
    for (size_t i = 0; i < routing->count; i++)
        routing->tables[i].is_used = i == 0;
}

struct bitset routing_find_units(const struct routing *routing, const struct device *device)
{
    struct bitset units = { 0 };

    for (size_t i = 0; i < routing->count; i++) {
        const struct unit_table *table = &routing->tables[i];

        if (!table->is_used || !unit_table_serves(table, device))
            continue;
        for (size_t unit = 0; unit < UNIT_ID_COUNT; unit++) {
            if (table->devices[unit] == device)
                bitset_add(&units, unit);
        }
    }
    return units;
}

struct bitset unit_table_find_units(const struct unit_table *table)
{
    struct bitset units = { 0 };

    for (size_t unit = 0; unit < UNIT_ID_COUNT; unit++) {
        if (table->devices[unit])
            bitset_add(&units, unit);
    }
    return units;
}

struct phrase routing_format_listeners(const struct routing *routing, const struct device *device)
{
    struct phrase names = { "" };

    if (!device->names_listeners)
        return phrase_format("all");
    for (size_t i = 0; i < routing->count; i++) {
        if (unit_table_serves(&routing->tables[i], device))
            phrase_append(&names, "%s%s", names.text[0] ? ", " : "", routing->tables[i].name);
    }
    return names.text[0] ? names : phrase_format("none");
}
