#include "import/register_list/row/device.h"

#include "import/register_list/row/remote.h"
#include "map/names.h"
#include "util/cli/memory.h"

static bool add_unit(const struct list_row *row, struct unit_ids *ids, const char *word)
{
    struct number id;

    if (row_parse_number(row, word, true, &id) != NUMERAL_OK || id.real < 0 ||
        id.real >= UNIT_ID_COUNT || memchr(ids->list, (int)id.magnitude, ids->count))
        return false;
    ids->list[ids->count++] = (uint8_t)id.magnitude;
    return true;
}

static bool lacks_unit_id(const struct list_row *row)
{
    return register_list_is_export(row->list) && word_is(row_cell(row, COLUMN_UNIT_ID), "none");
}

static bool read_units(const struct list_row *row, struct unit_ids *ids)
{
    CLEANUP(freep) char *words = NULL;
    bool valid = true;

    *ids = (struct unit_ids){ .list = { UNIT_ID_DEFAULT },
                              .count = !register_list_has(row->list, COLUMN_UNIT_ID) };
    if (ids->count > 0 || word_is(row_cell(row, COLUMN_UNIT_ID), "any") || lacks_unit_id(row))
        return true;
    if (!row_read_text(row, COLUMN_UNIT_ID, CONFIG_TEXT_MAX, &words))
        return false;

    for (char *rest = words; rest && valid;) {
        const char *word = strsep(&rest, " ;");
        valid = *word == '\0' || add_unit(row, ids, word);
    }
    return (valid && ids->count > 0) ||
           row_expected(row, COLUMN_UNIT_ID,
                        "unit ids from 0 to 255 with spaces between them, or \"any\"");
}

static bool share_a_unit(const struct unit_ids *a, const struct unit_ids *b)
{
    for (size_t i = 0; i < a->count; i++) {
        if (memchr(b->list, a->list[i], b->count))
            return true;
    }
    return a->count == 0 && b->count == 0;
}

/* Devices on different listeners may share a unit id. The daemon's reader sees if they are. */
static bool clashes(const struct list_row *row, const struct planned_device *other,
                    const char *label, const struct unit_ids *ids)
{
    return (label && text_equals(other->label, label)) ||
           (!other->has_listeners && !row_has(row, COLUMN_LISTENERS) &&
            share_a_unit(&other->unit_ids, ids));
}

static struct planned_device *add_device(const struct list_row *row, struct plan *plan,
                                         const char *label, const struct unit_ids *ids)
{
    for (size_t i = 0; i < plan->n_devices; i++) {
        if (clashes(row, plan->devices[i], label, ids)) {
            row_error(row, "found a device that has only its name or a unit id in common with "
                           "an earlier row's, expected both or neither");
            return NULL;
        }
    }
    if (plan->n_devices == DEVICES_MAX) {
        row_error(row, "found more than %d devices, expected at most that", DEVICES_MAX);
        return NULL;
    }

    struct planned_device *device =
        plan_add_device(plan, label, ids, register_list_notation(row->list, row->list->address));
    if (device)
        device->origin = row_origin(row);
    return device;
}

/* A row may leave a setting empty, but not contradict another row. */
static bool is_consistent(const struct list_row *row, enum column column,
                          struct planned_device *device)
{
    char **earlier = &device->cells[column - COLUMN_CONFIG_ADDRESSING];
    const char *cell = row_cell(row, column);

    if (*earlier)
        return *cell == '\0' || strcmp(*earlier, cell) == 0 ||
               row_expected(row, column, "what an earlier row of this device has");
    *earlier = *cell != '\0' ? strdup(cell) : NULL;
    require_memory(*earlier || *cell == '\0');
    return true;
}

static bool read_mirrors(const struct list_row *row, struct planned_device *device)
{
    const char *cell = row_cell(row, COLUMN_MIRRORS);
    bool inputs = word_is(cell, "input inputdiscrete discreteinput");
    bool discretes = word_is(cell, "discrete inputdiscrete discreteinput");

    if (row_has(row, COLUMN_MIRRORS) && !inputs && !discretes)
        return row_expected(row, COLUMN_MIRRORS, "input, discrete, or both");
    if ((inputs && device->n_points[TABLE_INPUT_REGISTERS] > 0) ||
        (discretes && device->n_points[TABLE_DISCRETE_INPUTS] > 0))
        return row_expected(row, COLUMN_MIRRORS, "only tables that have no points of their own");
    device->mirrors[TABLE_INPUT_REGISTERS] |= inputs;
    device->mirrors[TABLE_DISCRETE_INPUTS] |= discretes;
    return true;
}

static bool read_status_coils(const struct list_row *row, struct status_coils *coils)
{
    const char *text = row_cell(row, COLUMN_EXCEPTION_STATUS);
    struct status_coils found = { 0 };

    for (char *end; row_has(row, COLUMN_EXCEPTION_STATUS) && *text != '\0'; text = end) {
        unsigned long address = strtoul(text, &end, 10);
        if (end == text || address >= ADDRESS_SPACE || found.count == STATUS_COILS_MAX)
            return row_expected(row, COLUMN_EXCEPTION_STATUS,
                                "up to %d wire addresses with spaces between them",
                                STATUS_COILS_MAX);
        found.addresses[found.count++] = (uint16_t)address;
    }
    if (found.count > 0)
        *coils = found;
    return true;
}

static bool read_listeners(const struct list_row *row, struct planned_device *device)
{
    CLEANUP(buffer_clear) struct buffer names = { 0 };
    CLEANUP(freep) char *words = NULL;

    if (device->has_listeners || !row_has(row, COLUMN_LISTENERS))
        return true;
    if (!row_read_text(row, COLUMN_LISTENERS, CONFIG_TEXT_MAX, &words))
        return false;

    for (char *rest = text_equals(words, "[]") ? NULL : words; rest;) {
        const char *name = strsep(&rest, " ");

        if (*name != '\0' && !name_is_valid(name))
            return row_expected(row, COLUMN_LISTENERS, "names with spaces between them, or []");
        buffer_append(&names, name, *name != '\0' ? strlen(name) + 1 : 0);
    }
    require_memory(!names.failed);
    device->has_listeners = true;
    device->listeners = names;
    names = (struct buffer){ 0 };
    return true;
}

static bool read_settings(const struct list_row *row, struct planned_device *device)
{
    int addressing = text_find(row_cell(row, COLUMN_CONFIG_ADDRESSING), addressing_names);
    const char *gaps = row_cell(row, COLUMN_GAPS);
    const char *stale_reads = row_cell(row, COLUMN_STALE_READS);

    if (row_has(row, COLUMN_CONFIG_ADDRESSING) && addressing < 0)
        return row_expected(row, COLUMN_CONFIG_ADDRESSING, "wire, one-based or modicon");
    if (row_has(row, COLUMN_GAPS) && !word_is(gaps, "exception zero"))
        return row_expected(row, COLUMN_GAPS, "exception or zero");
    if (row_has(row, COLUMN_STALE_READS) && !word_is(stale_reads, "exception ignore"))
        return row_expected(row, COLUMN_STALE_READS, "exception or ignore");
    for (int column = COLUMN_CONFIG_ADDRESSING; column < COLUMN_COUNT; column++) {
        if (!is_consistent(row, (enum column)column, device))
            return false;
    }

    device->addressing = addressing >= 0 ? (enum addressing)addressing : device->addressing;
    device->lacks_unit_id |= lacks_unit_id(row);
    device->zero_gaps |= word_is(gaps, "zero");
    device->ignores_stale_reads |= word_is(stale_reads, "ignore");
    for (int i = 0; i < IDENTITY_OBJECT_COUNT; i++) {
        if (!device->identity[i] && !row_read_text(row, (enum column)(COLUMN_IDENTITY + i),
                                                   IDENTITY_TEXT_MAX, &device->identity[i]))
            return false;
    }
    return row_read_flag(row, COLUMN_WHOLE_WRITES, &device->whole_writes) &&
           read_listeners(row, device) && row_read_remote(row, device) &&
           read_mirrors(row, device) && read_status_coils(row, &device->status_coils);
}

struct planned_device *row_read_device(const struct list_row *row, struct plan *plan)
{
    CLEANUP(freep) char *label = NULL;
    struct unit_ids ids;

    if (!read_units(row, &ids) || !row_read_text(row, COLUMN_DEVICE, CONFIG_TEXT_MAX, &label))
        return NULL;

    struct planned_device *device = plan_find_device(plan, label, &ids);
    if (!device)
        device = add_device(row, plan, label, &ids);
    return device && read_settings(row, device) ? device : NULL;
}
