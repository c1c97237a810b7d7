/* Which device a row belongs to, and what it says about that device. */
#include "import/register_list/row/row.h"
#include "util/cli/memory.h"

static bool add_unit(const struct line *line, struct unit_ids *ids, const char *word)
{
    struct number id;

    if (line_parse_number(line, word, true, &id) != NUMERAL_READ || id.real < 0 ||
        id.real >= UNIT_ID_COUNT || memchr(ids->list, (int)id.magnitude, ids->count))
        return false;
    ids->list[ids->count++] = (uint8_t)id.magnitude;
    return true;
}

static bool read_units(const struct line *line, struct unit_ids *ids)
{
    CLEANUP(freep) char *words = NULL;
    bool sound = true;

    *ids = (struct unit_ids){ .list = { UNIT_ID_DEFAULT },
                              .count = !list_has(line->list, COLUMN_UNIT_ID) };
    if (ids->count > 0 || word_is(line_cell(line, COLUMN_UNIT_ID), "any"))
        return true;
    if (!line_read_text(line, COLUMN_UNIT_ID, CONFIG_TEXT_MAX, &words))
        return false;

    for (char *rest = words; rest && sound;) {
        const char *word = strsep(&rest, " ;");
        sound = *word == '\0' || add_unit(line, ids, word);
    }
    return (sound && ids->count > 0) ||
           line_expected(line, COLUMN_UNIT_ID,
                         "unit ids from 0 to 255 with spaces between them, or \"any\"");
}

static bool same_units(const struct unit_ids *a, const struct unit_ids *b)
{
    return a->count == b->count && memcmp(a->list, b->list, a->count) == 0;
}

static bool share_a_unit(const struct unit_ids *a, const struct unit_ids *b)
{
    for (size_t i = 0; i < a->count; i++) {
        if (memchr(b->list, a->list[i], b->count))
            return true;
    }
    return a->count == 0 && b->count == 0;
}

static struct planned_device *find_or_add(const struct line *line, struct plan *plan,
                                          const struct unit_ids *ids, char **label)
{
    for (size_t i = 0; i < plan->n_devices; i++) {
        struct planned_device *device = plan->devices[i];
        bool same_name = text_equals(device->label, *label);

        if (same_name && same_units(&device->unit_ids, ids))
            return device;
        if ((same_name && *label) || share_a_unit(&device->unit_ids, ids)) {
            line_complain(line, "found a device that has only its name or a unit id in common with "
                                "an earlier row's, expected both or neither");
            return NULL;
        }
    }
    if (plan->n_devices == DEVICES_MAX) {
        line_complain(line, "found more than %d devices, expected at most that", DEVICES_MAX);
        return NULL;
    }

    struct planned_device *device =
        plan_add_device(plan, ids, list_notation(line->list, line->list->address));
    if (device)
        device->label = TAKE(*label);
    return device;
}

/* A row may leave a setting empty, but not contradict another row. */
static bool is_consistent(const struct line *line, enum column column,
                          struct planned_device *device)
{
    char **earlier = &device->cells[column - COLUMN_CONFIG_ADDRESSING];
    const char *cell = line_cell(line, column);

    if (*earlier)
        return *cell == '\0' || strcmp(*earlier, cell) == 0 ||
               line_expected(line, column, "what an earlier row of this device has");
    *earlier = *cell != '\0' ? strdup(cell) : NULL;
    require_memory(*earlier || *cell == '\0');
    return true;
}

static bool read_mirrors(const struct line *line, struct planned_device *device)
{
    const char *cell = line_cell(line, COLUMN_MIRRORS);
    bool inputs = word_is(cell, "input inputdiscrete discreteinput");
    bool discretes = word_is(cell, "discrete inputdiscrete discreteinput");

    if (line_has(line, COLUMN_MIRRORS) && !inputs && !discretes)
        return line_expected(line, COLUMN_MIRRORS, "input, discrete, or both");
    if ((inputs && device->n_points[TABLE_INPUT_REGISTERS] > 0) ||
        (discretes && device->n_points[TABLE_DISCRETE_INPUTS] > 0))
        return line_expected(line, COLUMN_MIRRORS, "only tables that have no points of their own");
    device->mirrors[TABLE_INPUT_REGISTERS] |= inputs;
    device->mirrors[TABLE_DISCRETE_INPUTS] |= discretes;
    return true;
}

static bool read_status_coils(const struct line *line, struct status_coils *coils)
{
    const char *text = line_cell(line, COLUMN_EXCEPTION_STATUS);
    struct status_coils found = { 0 };

    for (char *end; line_has(line, COLUMN_EXCEPTION_STATUS) && *text != '\0'; text = end) {
        unsigned long address = strtoul(text, &end, 10);
        if (end == text || address >= ADDRESS_SPACE || found.count == STATUS_COILS_MAX)
            return line_expected(line, COLUMN_EXCEPTION_STATUS,
                                 "up to %d wire addresses with spaces between them",
                                 STATUS_COILS_MAX);
        found.addresses[found.count++] = (uint16_t)address;
    }
    if (found.count > 0)
        *coils = found;
    return true;
}

static bool read_settings(const struct line *line, struct planned_device *device)
{
    int addressing = text_find(line_cell(line, COLUMN_CONFIG_ADDRESSING), addressing_names);
    const char *gaps = line_cell(line, COLUMN_GAPS);

    if (line_has(line, COLUMN_CONFIG_ADDRESSING) && addressing < 0)
        return line_expected(line, COLUMN_CONFIG_ADDRESSING, "wire, one-based or modicon");
    if (line_has(line, COLUMN_GAPS) && !word_is(gaps, "exception zero"))
        return line_expected(line, COLUMN_GAPS, "exception or zero");
    for (int column = COLUMN_CONFIG_ADDRESSING; column < COLUMN_COUNT; column++) {
        if (!is_consistent(line, (enum column)column, device))
            return false;
    }

    device->addressing = addressing >= 0 ? (enum addressing)addressing : device->addressing;
    device->zero_gaps |= word_is(gaps, "zero");
    for (int i = 0; i < IDENTITY_OBJECT_COUNT; i++) {
        if (!device->identity[i] && !line_read_text(line, (enum column)(COLUMN_IDENTITY + i),
                                                    IDENTITY_TEXT_MAX, &device->identity[i]))
            return false;
    }
    return line_read_flag(line, COLUMN_WHOLE_WRITES, &device->whole_writes) &&
           read_mirrors(line, device) && read_status_coils(line, &device->status_coils);
}

struct planned_device *line_read_device(const struct line *line, struct plan *plan)
{
    CLEANUP(freep) char *label = NULL;
    struct unit_ids ids;

    if (!read_units(line, &ids) || !line_read_text(line, COLUMN_DEVICE, CONFIG_TEXT_MAX, &label))
        return NULL;

    struct planned_device *device = find_or_add(line, plan, &ids, &label);
    return device && read_settings(line, device) ? device : NULL;
}
