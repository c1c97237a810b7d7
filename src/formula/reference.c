#include "formula/reference.h"

#include "map/bounds.h"

/* A device's name and a point's, or only a point's. */
struct path {
    char names[2][CONFIG_NAME_MAX + 1];
    size_t count;
};

static bool append_name(struct path *path, const char *text, size_t length)
{
    if (path->count == ARRAY_SIZE(path->names) || length > CONFIG_NAME_MAX)
        return false;
    *(char *)mempcpy(path->names[path->count], text, length) = '\0';
    return name_is_valid(path->names[path->count++]);
}

/* One pair of braces may hold both names. */
static bool append_token(struct path *path, struct formula_token token)
{
    bool is_braced = token.kind == FORMULA_BRACED;
    const char *text = token.text + is_braced;
    const char *end = token.text + token.length - is_braced;
    const char *dot = memchr(text, '.', (size_t)(end - text));

    if (dot && !append_name(path, text, (size_t)(dot - text)))
        return false;
    text = dot ? dot + 1 : text;
    return append_name(path, text, (size_t)(end - text));
}

static bool read_path(struct path *path, struct formula_token *text, struct cursor *cursor)
{
    *text = cursor->token;
    do {
        struct formula_token token = cursor->token;

        if (token.kind != FORMULA_WORD && token.kind != FORMULA_BRACED)
            return cursor_fail(cursor, token, "the name of a point");
        text->length = (size_t)(token.text - text->text) + token.length;
        if (!append_token(path, token))
            return cursor_fail(cursor, *text, "POINT or DEVICE.POINT, of letters, digits, _ and -");
        cursor_advance(cursor);
    } while (cursor_accept(cursor, "."));
    return true;
}

static struct phrase format_name(const char *name)
{
    return phrase_format(formula_is_word(name) ? "%s" : "{%s}", name);
}

struct phrase reference_format(const struct point *point, const struct device *device)
{
    if (point->device == device)
        return format_name(point->name);
    return phrase_format("%s.%s", format_name(point->device->name).text,
                         format_name(point->name).text);
}

static struct point *find_point(const struct scope *scope, const struct device *device,
                                const char *name)
{
    struct point *found[2];

    return names_find(&scope->map->names, name, device, found) > 0 ? found[0] : NULL;
}

bool scope_has_point(const struct scope *scope, const char *name)
{
    return scope->map && find_point(scope, scope->device, name);
}

/* The point that is meant if l1-l2 was typed without its braces. */
static struct point *find_with_dashes(const struct scope *scope, const struct device *device,
                                      const char *name, const char *rest)
{
    struct phrase longer =
        phrase_format("%s%.*s", name, (int)strcspn(rest, " +*/%<>=!&|^?:,()[.\t\n"), rest);

    return rest[0] == '-' ? find_point(scope, device, longer.text) : NULL;
}

static bool fail_for_device(struct cursor *cursor, struct formula_token text, const char *name,
                            const struct scope *scope)
{
    const char *nearest = scope->suggests ? map_suggest_device(scope->map, name) : NULL;

    cursor_fail(cursor, text, "the name of a point, but there is no device \"%s\"", name);
    if (nearest)
        phrase_append(&cursor->error->expected, "; did you mean %s?", format_name(nearest).text);
    return false;
}

static bool fail_for_point(struct cursor *cursor, struct formula_token text, const char *name,
                           const struct device *device, const struct scope *scope)
{
    const struct point *nearest = find_with_dashes(scope, device, name, text.text + text.length);

    if (!nearest && scope->suggests)
        nearest = names_suggest(&scope->map->names, name, device);
    cursor_fail(cursor, text, "a point that %s has", device->name);
    if (nearest)
        phrase_append(&cursor->error->expected, "; did you mean %s?",
                      reference_format(nearest, scope->device).text);
    return false;
}

static bool resolve(struct reference *reference, const struct path *path, struct cursor *cursor,
                    const struct scope *scope)
{
    const char *name = path->names[path->count - 1];
    const struct device *device =
        path->count > 1 ? map_device_named(scope->map, path->names[0]) : scope->device;

    if (!device)
        return fail_for_device(cursor, reference->text, path->names[0], scope);

    struct point *point = find_point(scope, device, name);
    if (!point)
        return fail_for_point(cursor, reference->text, name, device, scope);
    reference->input = (struct input){ point, { 0, point->count } };
    reference->is_whole_array = point->is_array;
    return true;
}

static bool read_index(struct reference *reference, struct cursor *cursor)
{
    const struct point *point = reference->input.point;
    struct formula_token token = cursor->token;
    uint32_t count = point ? point->count : ADDRESS_SPACE;
    int index = number_parse_count(phrase_format("%.*s", (int)token.length, token.text).text,
                                   (int)count - 1);

    if (point && !point->is_array)
        return cursor_fail(cursor, reference->text, "an array before \"[\"");
    if (index < 0)
        return cursor_fail(cursor, token, "an element's number, from 0%s",
                           point ? phrase_format(" to %u", count - 1).text : "");
    reference->input.elements = (struct range){ (uint32_t)index, 1 };
    reference->is_whole_array = false;
    cursor_advance(cursor);
    return cursor_require(cursor, "]");
}

bool reference_read(struct reference *reference, struct cursor *cursor, const struct scope *scope)
{
    struct path path = { .count = 0 };

    *reference = (struct reference){ 0 };
    return read_path(&path, &reference->text, cursor) &&
           (!scope->map || resolve(reference, &path, cursor, scope)) &&
           (!cursor_accept(cursor, "[") || read_index(reference, cursor));
}
