#include "map/device.h"

const char *const stale_reads_names[] = { "exception", "ignore", NULL };

struct device *device_new(void)
{
    struct device *device = calloc(1, sizeof(*device));

    for (int kind = 0; device && kind < TABLE_KIND_COUNT; kind++)
        device->served_from[kind] = (enum table_kind)kind;
    return device;
}

void device_free(struct device *device)
{
    for (int kind = 0; kind < TABLE_KIND_COUNT; kind++)
        table_clear(&device->tables[kind]);
    free(device->remote);
    free(device->name);
    free(device);
}

/* The ids 0 and 255 reach our only device, but on a serial line further on, 0 is a broadcast. */
uint8_t device_remote_unit(const struct device *device, uint8_t unit)
{
    if (device->remote->unit != UNIT_OF_REQUEST)
        return (uint8_t)device->remote->unit;
    return device->unit_ids.count == 1 ? device->unit_ids.list[0] : unit;
}

struct phrase units_format(const struct bitset *units)
{
    struct phrase phrase = { "" };

    for (size_t first = 0; first < UNIT_ID_COUNT; first++) {
        if (!bitset_has(units, first))
            continue;

        size_t last = first;
        while (last + 1 < UNIT_ID_COUNT && bitset_has(units, last + 1))
            last++;
        phrase_append(&phrase, "%s%zu", phrase.text[0] ? ", " : "", first);
        if (last > first)
            phrase_append(&phrase, "%s%zu", last == first + 1 ? ", " : "-", last);
        first = last;
    }
    return phrase;
}

struct phrase device_default_name(const struct unit_ids *ids)
{
    return ids->count > 0 ? phrase_format("unit%u", ids->list[0]) : phrase_format("unitany");
}

bool device_can_read(const struct device *device, enum table_kind kind, struct range range)
{
    const struct table *table = device_table(device, kind);

    return device->zero_gaps && kind != TABLE_FILE_RECORDS ? table_spans(table, range)
                                                           : table_find_cells(table, range) != NULL;
}

size_t device_count_points(const struct device *device)
{
    size_t count = 0;

    for (int kind = 0; kind < TABLE_KIND_COUNT; kind++)
        count += table_count_points(&device->tables[kind]);
    return count;
}
