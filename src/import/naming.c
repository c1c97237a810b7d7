#include "import/naming.h"

#include <search.h>

#include "map/names.h"
#include "util/unicode.h"

enum {
    STEM_SIZE_MAX = CONFIG_NAME_MAX - sizeof("_465536_1000000")
};

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

/* Returns a copy of the name, or NULL if it is taken or memory has run out. */
static char *claim_name(struct plan *plan, void **tree, const char *name)
{
    CLEANUP(freep) char *copy = strdup(name);
    char **known = copy ? tsearch(copy, tree, compare_names) : NULL;

    plan->out_of_memory |= !known;
    return known && *known == copy ? TAKE(copy) : NULL;
}

/* "/Dc/0/Voltage" gives Dc_0_Voltage, and "Flow - return (°C)" gives Flow_return_C. */
static struct phrase make_stem(const char *label)
{
    struct phrase stem = { "" };
    size_t length = 0;
    bool needs_separator = false;
    uint32_t character;

    for (size_t size; (size = utf8_decode(label, strnlen(label, 4), &character)) > 0;
         label += size) {
        bool is_dash = character == '-' && (needs_separator || length == 0 || label[1] == ' ');
        if (!name_may_hold(character) || is_dash) {
            needs_separator = length > 0;
            continue;
        }
        if (length + needs_separator + size > STEM_SIZE_MAX)
            break;
        if (needs_separator)
            stem.text[length++] = '_';
        memcpy(stem.text + length, label, size);
        length += size;
        needs_separator = false;
    }
    return stem;
}

/* The suffix, an address, makes the name unique. Unlike a counter, it stays if rows are added. */
static char *derive_name(struct plan *plan, void **tree, const char *label,
                         const char *default_stem, const char *suffix)
{
    struct phrase stem = make_stem(label);
    char *name = *stem.text != '\0' ? claim_name(plan, tree, stem.text) : NULL;

    phrase_append(&stem, "%s_%s", *stem.text != '\0' ? "" : default_stem, suffix);
    for (size_t attempt = 1; !name && !plan->out_of_memory; attempt++)
        name =
            claim_name(plan, tree,
                       attempt == 1 ? stem.text : phrase_format("%s_%zu", stem.text, attempt).text);
    return name;
}

static void keep_label(struct plan *plan, struct planned_point *planned)
{
    char **description = &planned->point.description;
    struct buffer text = { 0 };

    buffer_append_text(&text, planned->label);
    if (*description && strcmp(*description, planned->label) != 0)
        buffer_format(&text, ": %s", *description);
    plan->out_of_memory |= text.failed;
    free(*description);
    *description = text.data;
}

static void name_points(struct plan *plan)
{
    for (size_t i = 0; i < plan_count_points(plan); i++) {
        struct planned_point *planned = plan_point(plan, i);
        if (planned->label && !planned->is_filler && name_is_valid(planned->label))
            planned->point.name = claim_name(plan, &planned->device->point_names, planned->label);
    }

    for (size_t i = 0; i < plan_count_points(plan); i++) {
        struct planned_point *planned = plan_point(plan, i);
        struct point *point = &planned->point;

        if (!planned->label || point->name)
            continue;
        keep_label(plan, planned);
        if (planned->is_filler)
            continue;
        point->name = derive_name(plan, &planned->device->point_names, planned->label, "point",
                                  planned_point_format_address(planned).text);
        plan->n_renamed += !planned->device->is_left_out;
    }
}

static void name_devices(struct plan *plan)
{
    void *taken = NULL;

    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < plan->n_devices; i++) {
            struct planned_device *device = plan->devices[i];
            struct phrase usual = device_default_name(&device->unit_ids);
            const char *label = device->label ? device->label : usual.text;

            if (round == 0 && name_is_valid(label))
                device->name = claim_name(plan, &taken, label);
            else if (round == 1 && !device->name)
                device->name = derive_name(plan, &taken, label, "device", usual.text);
        }
    }
    tdestroy(taken, keep_node);
}

/*
 * A label that is a valid name stays as it is, for the first row that has it. Only then are names
 * made for the others, so that none of them can take a valid one's place.
 */
void assign_names(struct plan *plan)
{
    name_points(plan);
    name_devices(plan);
}
