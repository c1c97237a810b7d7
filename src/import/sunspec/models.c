#include "import/sunspec/models.h"

#include <stdio.h>

#include "util/cli/memory.h"
#include "util/cli/messages.h"

enum {
    BASE_ADDRESS = 40000,
    COMMON_MODEL = 1,
    END_MODEL = 0xFFFF,
    GROUP_DEPTH_MAX = 8,
    JSON_DEPTH = 2 * GROUP_DEPTH_MAX + 6,
};

/* One instance of a group, on the way down through the model. */
struct level {
    struct json_object *group;
    uint32_t count;
    uint32_t instance;
    size_t next_child;
    bool repeats;
    uint32_t start;
    size_t first_point; /* its own points are the plan's points from here */
    struct phrase prefix;
};

struct model {
    struct sunspec *sunspec;
    struct level levels[GROUP_DEPTH_MAX];
    size_t depth;
};

bool sunspec_read_counts(struct sunspec *sunspec, const char *counts)
{
    for (size_t length; counts; counts = counts[length] == ',' ? counts + length + 1 : NULL) {
        length = strcspn(counts, ",");
        struct phrase pair = phrase_format("%.*s", (int)length, counts);
        const char *equals = strchr(pair.text, '=');
        int name_length = equals ? (int)(equals - pair.text) : 0;
        int count = number_parse_count(equals ? equals + 1 : pair.text, UINT16_MAX);

        if (count < 0 || name_length > CONFIG_NAME_MAX || sunspec->n_counts == SUNSPEC_COUNTS_MAX) {
            cli_error("found \"%s\" in --count, expected a number, or pairs such as NPt=4,NCrv=2",
                      pair.text);
            return false;
        }
        struct repeat_count *given = &sunspec->counts[sunspec->n_counts++];
        snprintf(given->name, sizeof(given->name), "%.*s", name_length, pair.text);
        given->count = (uint32_t)count;
    }
    return true;
}

static void set_value(struct planned_point *planned, uint32_t value)
{
    buffer_consume(&planned->keys, planned->keys.length);
    planned_point_add_key(planned, "value", phrase_format("%u", value).text);
    planned->point.read_only = true;
}

static bool start_instance(struct model *model, struct level *level)
{
    struct json_object *points = json_get(level->group, "points");

    level->next_child = 0;
    level->start = model->sunspec->cursor.next;
    level->first_point = plan_count_points(model->sunspec->cursor.plan);
    if (level != model->levels)
        level->prefix =
            phrase_format("%s%s%s_", level[-1].prefix.text, member_text(level->group, "name", ""),
                          level->repeats ? phrase_format("%u", level->instance + 1).text : "");

    for (size_t i = 0; i < json_length(points); i++) {
        if (!sunspec_add_point(&model->sunspec->cursor, level->prefix.text,
                               json_object_array_get_idx(points, i)))
            return false;
    }
    return true;
}

static struct repeat_count *find_count(struct sunspec *sunspec, const char *name)
{
    for (size_t i = 0; name && i < sunspec->n_counts; i++) {
        if (strcmp(sunspec->counts[i].name, name) == 0)
            return &sunspec->counts[i];
    }
    return NULL;
}

/* The point that tells clients the count: the one so named, or with NULL the one of type count. */
static struct planned_point *find_counter(const struct model *model, const char *name)
{
    for (size_t depth = model->depth; depth-- > 0;) {
        const struct level *level = &model->levels[depth];
        struct json_object *points = json_get(level->group, "points");

        for (size_t i = 0; i < json_length(points); i++) {
            struct json_object *point = json_object_array_get_idx(points, i);
            if (strcmp(member_text(point, name ? "name" : "type", ""), name ? name : "count") == 0)
                return plan_point(model->sunspec->cursor.plan, level->first_point + i);
        }
    }
    return NULL;
}

static bool set_counter(const struct model *model, const char *name, uint32_t count)
{
    struct planned_point *counter = find_counter(model, name);

    if (!counter || counter->point.type == TYPE_STRING ||
        !type_holds(counter->point.type, number_from_unsigned(count)))
        return !name || sunspec_error(&model->sunspec->cursor,
                                      "found no point %s that can hold the count %u, expected one",
                                      name, count);
    if (counter->is_counter && counter->counted != count)
        return sunspec_error(&model->sunspec->cursor,
                             "found different counts for groups that %s counts, expected one",
                             counter->label);
    counter->is_counter = true;
    counter->counted = count;
    set_value(counter, count);
    return true;
}

/* A group's count is a number, the name of a point, or 0 for as many as the length has room for. */
static bool read_count(struct model *model, struct level *level)
{
    const char *name = member_text(level->group, "name", "");
    const char *stated = member_text(level->group, "count", "1");
    const char *counter = number_parse_count(stated, UINT16_MAX) < 0 ? stated : NULL;

    level->count = (uint32_t)number_parse_count(stated, UINT16_MAX);
    level->repeats = level->count != 1;
    if (!counter && level->count > 0)
        return true;

    struct repeat_count *given = find_count(model->sunspec, counter);
    given = given ? given : find_count(model->sunspec, name);
    given = given ? given : find_count(model->sunspec, "");
    if (!given)
        return sunspec_error(&model->sunspec->cursor,
                             "the group %s repeats, so say how often, as in --count %s=2", name,
                             counter ? counter : name);
    given->used = true;
    level->count = given->count;
    return set_counter(model, counter, level->count);
}

static bool enter_group(struct model *model, struct json_object *group)
{
    if (model->depth == GROUP_DEPTH_MAX)
        return sunspec_error(&model->sunspec->cursor,
                             "found groups more than %d deep, expected at most that",
                             GROUP_DEPTH_MAX);

    struct level *level = &model->levels[model->depth];
    *level = (struct level){ .group = group };
    if (!read_count(model, level))
        return false;
    model->depth += level->count > 0;
    return level->count == 0 || start_instance(model, level);
}

/* A group's points come first, and then its groups. */
static bool lay_out(struct model *model, struct json_object *top)
{
    model->levels[model->depth++] = (struct level){ .group = top, .count = 1 };
    bool valid = start_instance(model, model->levels);

    while (valid && model->depth > 0) {
        struct level *level = &model->levels[model->depth - 1];
        struct json_object *groups = json_get(level->group, "groups");

        if (level->next_child < json_length(groups))
            valid = enter_group(model, json_object_array_get_idx(groups, level->next_child++));
        else if (++level->instance < level->count && model->sunspec->cursor.next > level->start)
            valid = start_instance(model, level);
        else
            model->depth--;
    }
    return valid;
}

static bool is_header_point(struct json_object *points, size_t index, const char *name)
{
    struct json_object *point =
        index < json_length(points) ? json_object_array_get_idx(points, index) : NULL;

    return strcmp(member_text(point, "name", ""), name) == 0 &&
           strcmp(member_text(point, "type", ""), "uint16") == 0;
}

static void fill_header_point(struct plan *plan, size_t index, int id, uint32_t value)
{
    struct planned_point *planned = plan_point(plan, index);
    char *label = strdup(phrase_format("model%d_%s", id, planned->label).text);

    free(planned->label);
    planned->label = label;
    set_value(planned, value);
    plan->out_of_memory |= !label || planned->keys.failed;
}

bool sunspec_add_model(struct sunspec *sunspec, const char *path, const struct buffer *text)
{
    struct model model = { .sunspec = sunspec };
    size_t first = plan_count_points(sunspec->cursor.plan);
    uint32_t start = sunspec->cursor.next;
    struct phrase error;
    JSON json = NULL;

    sunspec->cursor.path = path;
    if (!json_parse(&json, buffer_text(text), text->length, JSON_DEPTH, &error))
        return sunspec_error(&sunspec->cursor, "%s", error.text);

    struct json_object *group = json_get(json, "group");
    struct json_object *points = json_get(group, "points");
    int id = number_parse_count(member_text(json, "id", NULL), UINT16_MAX);
    if (id <= 0 || id == END_MODEL || !is_header_point(points, 0, "ID") ||
        !is_header_point(points, 1, "L"))
        return sunspec_error(
            &sunspec->cursor,
            "found JSON, expected a SunSpec model: an id, and a group whose points "
            "start with ID and L");
    if (!lay_out(&model, group))
        return false;

    uint32_t length = sunspec->cursor.next - start - SUNSPEC_HEADER_SIZE;
    fill_header_point(sunspec->cursor.plan, first, id, (uint32_t)id);
    fill_header_point(sunspec->cursor.plan, first + 1, id, length);
    cli_note("%s: SunSpec model %d at wire address %u, of length %u", path, id, start, length);
    if (sunspec->n_models++ == 0 && id != COMMON_MODEL)
        cli_note("  clients expect model 1, the common one, to come first");
    return true;
}

bool sunspec_start(struct sunspec *sunspec, struct plan *plan)
{
    sunspec->cursor.plan = plan;
    sunspec->cursor.next = BASE_ADDRESS;
    if (!plan_add_device(plan, NULL, &(struct unit_ids){ .list = { UNIT_ID_DEFAULT }, .count = 1 },
                         ADDRESSING_WIRE))
        return cli_out_of_memory();
    return sunspec_add_constant(&sunspec->cursor, "SunS", TYPE_STRING, 2, "\"SunS\"");
}

bool sunspec_finish(struct sunspec *sunspec)
{
    for (size_t i = 0; i < sunspec->n_counts; i++) {
        if (!sunspec->counts[i].used) {
            cli_error("found %s%s%u in --count, expected a repeating group for it",
                      sunspec->counts[i].name, *sunspec->counts[i].name != '\0' ? "=" : "",
                      sunspec->counts[i].count);
            return false;
        }
    }
    cli_note("The end marker is at wire address %u. Points with no value say \"not implemented\".",
             sunspec->cursor.next);
    return sunspec_add_constant(&sunspec->cursor, "end_ID", TYPE_UINT16, 1, "0xFFFF") &&
           sunspec_add_constant(&sunspec->cursor, "end_L", TYPE_UINT16, 1, "0");
}
