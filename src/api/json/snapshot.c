#include "api/json/snapshot.h"

#include "api/json/render.h"

enum {
    DESCRIPTION_WEIGHT = 16,
    SHORT_CELLS_MAX = 1024, /* an array with more is not made in one go */
};

/* Those that grow with an array. */
enum member {
    MEMBER_VALUE,
    MEMBER_RAW,
    MEMBER_FALLBACK,
    MEMBER_COUNT
};

static const struct {
    const char *opening;
    const char *separator;
    const char *closing;
} punctuation[MEMBER_COUNT] = {
    [MEMBER_VALUE] = { .opening = ",\"value\":[", .separator = ",", .closing = "]" },
    [MEMBER_RAW] = { .opening = ",\"raw\":\"", .separator = " ", .closing = "\"" },
    [MEMBER_FALLBACK] = { .opening = ",\"fallback\":[", .separator = ",", .closing = "]" },
};

bool snapshot_take(struct snapshot *snapshot, struct target target, usec_t now)
{
    const struct point *point = target.point;
    struct range range = target_range(target);
    size_t size = range.count * cell_size(point->table);

    *snapshot = (struct snapshot){
        .target = target,
        .time = now,
        .cells = malloc(size),
        .stale = ages_find_stale(point, point_elements_in(point, range)) != NULL,
        .last_write = point->last_write,
    };
    if (snapshot->cells)
        memcpy(snapshot->cells, target_cells(target), size);
    return snapshot->cells != NULL;
}

void snapshot_clear(struct snapshot *snapshot)
{
    free(snapshot->cells);
    *snapshot = (struct snapshot){ 0 };
}

size_t snapshot_weight(struct target target)
{
    return DESCRIPTION_WEIGHT + target_range(target).count;
}

/* NULL if the point has no such member. */
static const uint8_t *cells_of(const struct snapshot *snapshot, enum member member)
{
    const struct point *point = snapshot->target.point;

    if (member == MEMBER_FALLBACK)
        return point->fallback;
    return member == MEMBER_RAW && table_holds_bits(point->table) ? NULL : snapshot->cells;
}

static void append_hex(struct buffer *text, const uint8_t *bytes, size_t size)
{
    static const char digits[] = "0123456789ABCDEF";

    for (size_t i = 0; i < size; i++)
        buffer_append(text, (const char[]){ digits[bytes[i] >> 4], digits[bytes[i] & 15], ' ' },
                      i + 1 < size ? 3 : 2);
}

static void append_element(struct buffer *text, enum member member, const struct point *point,
                           const uint8_t *element)
{
    if (member == MEMBER_RAW) {
        append_hex(text, element, point_element_size(point));
        return;
    }

    JSON value = render_value(point, element);
    json_append(text, value);
}

static bool append_member(struct snapshot *snapshot, struct buffer *text, long *budget)
{
    const struct point *point = snapshot->target.point;
    enum member member = (enum member)snapshot->member;
    const uint8_t *cells = cells_of(snapshot, member);

    if (!cells)
        return true;
    for (; snapshot->element < point->count; snapshot->element++, *budget -= (long)point->width) {
        if (*budget <= 0)
            return false;
        buffer_append_text(text, snapshot->element == 0 ? punctuation[member].opening
                                                        : punctuation[member].separator);
        append_element(text, member, point, cells + snapshot->element * point_element_size(point));
    }
    buffer_append_text(text, punctuation[member].closing);
    return true;
}

static bool append_long(struct snapshot *snapshot, struct buffer *text, long *budget)
{
    if (!snapshot->begun) {
        JSON description = render_snapshot(snapshot, false);

        json_append(text, description);
        if (!text->failed)
            text->data[--text->length] = '\0'; /* its closing brace */
        snapshot->begun = true;
    }
    for (; snapshot->member < MEMBER_COUNT; snapshot->member++, snapshot->element = 0) {
        if (!append_member(snapshot, text, budget))
            return false;
    }
    buffer_append_text(text, "}");
    return true;
}

bool snapshot_append(struct snapshot *snapshot, struct buffer *text, long *budget)
{
    struct target target = snapshot->target;

    if (target_is_array(target) && target_range(target).count > SHORT_CELLS_MAX)
        return append_long(snapshot, text, budget);

    JSON json = render_snapshot(snapshot, true);
    json_append(text, json);
    *budget -= (long)snapshot_weight(target);
    return true;
}
