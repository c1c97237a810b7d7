#include "sources/mqtt/json/scan.h"

#include <limits.h>

#include "util/macros.h"
#include "util/unicode.h"

/* An open array or object that a pointer leads to. */
struct level {
    struct json_path *path;
    const char *start;
    uint32_t n_elements;
    bool is_miscounted; /* a comma may be missing, so the next index is not known */
};

struct scan {
    struct json_lexer lexer;
    struct json_paths *paths;
    bool is_damaged;
    struct json_path *last_string; /* of the member before, if a pointer names it */

    size_t depth;
    int closer;      /* of the innermost level */
    size_t n_levels; /* pointers lead to the outermost so many */
    struct level levels[JSON_SCAN_STEPS_MAX + 1];
    uint8_t *is_object; /* a bit for each depth */
};

static void record(struct json_path *path, struct json_span value)
{
    struct json_span *known = &path->value;

    if (known->form == FORM_ABSENT)
        *known = value;
    else if (known->form != value.form || known->length != value.length ||
             memcmp(known->text, value.text, value.length) != 0)
        known->form = FORM_REPEATED;
}

/* NULL if no pointer leads to the innermost level. */
static struct level *followed_level(struct scan *scan)
{
    return scan->n_levels == scan->depth ? &scan->levels[scan->depth - 1] : NULL;
}

static void open_level(struct scan *scan, struct json_path *path)
{
    const char *start = scan->lexer.at++;
    uint8_t *bits = &scan->is_object[scan->depth / CHAR_BIT];
    unsigned bit = 1U << scan->depth % CHAR_BIT;

    *bits = (uint8_t)(*start == '{' ? *bits | bit : *bits & ~bit);
    scan->closer = *start == '{' ? '}' : ']';
    scan->depth++;
    if (path && scan->n_levels < ARRAY_SIZE(scan->levels))
        scan->levels[scan->n_levels++] = (struct level){ .path = path, .start = start };
}

static void close_level(struct scan *scan, enum json_form form)
{
    const struct level *level = followed_level(scan);

    if (level) {
        record(level->path,
               (struct json_span){ .form = form,
                                   .text = level->start,
                                   .length = (size_t)(scan->lexer.at - level->start) });
        scan->n_levels--;
    }
    if (--scan->depth > 0) {
        size_t outer = scan->depth - 1;
        scan->closer = scan->is_object[outer / CHAR_BIT] >> outer % CHAR_BIT & 1 ? '}' : ']';
    }
}

static void note_damage(struct scan *scan)
{
    struct level *level = followed_level(scan);

    scan->is_damaged = true;
    if (level)
        level->is_miscounted = true;
}

/* Between values, a stray control character is as good as a space. */
static int peek_past_controls(struct json_lexer *lexer)
{
    int next;

    while ((next = json_lexer_peek(lexer)) != JSON_END && next < ' ')
        lexer->at++;
    return next;
}

static struct json_path *read_key(struct scan *scan, struct json_path *last_string)
{
    const struct level *level = followed_level(scan);
    bool is_quoted = peek_past_controls(&scan->lexer) == '"';
    struct json_span key = json_lexer_read(&scan->lexer, IN_KEY);

    if (key.form == FORM_BARE && peek_past_controls(&scan->lexer) == '"') /* noise before it */
        key = json_lexer_read(&scan->lexer, IN_KEY);

    bool has_colon = peek_past_controls(&scan->lexer) == ':';
    char text[JSON_KEY_SIZE_MAX + 1];

    /* In "5", wide" the string before did not end where it seemed to. */
    if (last_string && !is_quoted && key.form == FORM_DAMAGED && !has_colon)
        last_string->value.form = FORM_DAMAGED;

    scan->lexer.at += has_colon;
    if (!has_colon || key.form != FORM_STRING) {
        scan->is_damaged |= has_colon || key.length > 0;
        return NULL;
    }
    if (!level || !level->path->has_members || !json_span_decode(key, text, sizeof(text)))
        return NULL;
    return json_paths_find_member(scan->paths, level->path, text);
}

static struct json_path *count_element(struct scan *scan)
{
    struct level *level = followed_level(scan);

    if (!level || level->is_miscounted || level->n_elements >= level->path->n_elements)
        return NULL;
    return json_paths_find_element(scan->paths, level->path, level->n_elements++);
}

static bool is_several_words(struct json_span value)
{
    for (size_t i = 0; value.form == FORM_BARE && i < value.length; i++) {
        if ((unsigned char)value.text[i] <= ' ')
            return *value.text != '\'';
    }
    return false;
}

/* Only what follows a value shows that all of it is there. */
static void read_scalar(struct scan *scan, struct json_path *path, enum json_position position)
{
    struct json_span value = json_lexer_read(&scan->lexer, position);
    int next = peek_past_controls(&scan->lexer);

    if (value.form == FORM_DAMAGED || (position == IN_ELEMENT && is_several_words(value)))
        note_damage(scan);
    if (!path || (value.length == 0 && next == ']'))
        return;
    if (next != ',' && next != scan->closer)
        value.form = FORM_DAMAGED;
    record(path, value);
    if (value.form == FORM_STRING && next == ',')
        scan->last_string = path;
}

/* Reads up to the next member or element. Returns false if it can't get to one. */
static bool read_separator(struct scan *scan)
{
    int next;

    while ((next = peek_past_controls(&scan->lexer)) == scan->closer) {
        scan->lexer.at++;
        close_level(scan, next == '}' ? FORM_OBJECT : FORM_ARRAY);
        if (scan->depth == 0)
            return false;
    }
    if (next == ',')
        scan->lexer.at++;
    else
        note_damage(scan);
    return next != JSON_END && next != '}' && next != ']';
}

static bool is_opener(int next)
{
    return next == '{' || next == '[';
}

/* Reads a member or an element, or the start of one. Returns false if there is no more to read. */
static bool read_item(struct scan *scan)
{
    bool is_member = scan->closer == '}';
    struct json_path *last_string = TAKE(scan->last_string);
    struct json_path *path = is_member ? read_key(scan, last_string) : count_element(scan);

    if (is_opener(json_lexer_peek(&scan->lexer))) {
        open_level(scan, path);
        return true;
    }
    read_scalar(scan, path, is_member ? IN_MEMBER : IN_ELEMENT);
    return read_separator(scan);
}

/* Returns whether it was read to its end. */
static bool read_document(struct scan *scan)
{
    open_level(scan, scan->paths->all);
    while (read_item(scan))
        continue;

    bool is_closed = scan->depth == 0;
    while (scan->depth > 0)
        close_level(scan, FORM_DAMAGED);
    return is_closed;
}

static bool has_next_document(struct json_lexer *lexer)
{
    while (json_lexer_peek(lexer) == ',')
        lexer->at++;
    return is_opener(json_lexer_peek(lexer));
}

/*
 * Members after the end mean that a bracket closed too early, and nobody can tell which. What
 * follows a NUL is only the rest of the sender's buffer.
 */
static void check_rest(struct scan *scan)
{
    const char *rest = scan->lexer.at;

    if (!memchr(rest, '"', strnlen(rest, (size_t)(scan->lexer.end - rest))))
        return;
    scan->is_damaged = true;
    for (size_t i = 0; i < scan->paths->count; i++)
        scan->paths->all[i].value = (struct json_span){ .form = FORM_ABSENT };
}

enum json_scan_result json_scan(struct json_paths *paths, const char *text, size_t length)
{
    uint8_t is_object[JSON_SCAN_SIZE_MAX / CHAR_BIT];
    struct scan scan = { .lexer = { .at = text, .end = text + length },
                         .paths = paths,
                         .is_object = is_object };
    size_t mark_size = strlen(BYTE_ORDER_MARK);

    if (length >= mark_size && memcmp(text, BYTE_ORDER_MARK, mark_size) == 0)
        scan.lexer.at += mark_size;
    if (length > JSON_SCAN_SIZE_MAX || !is_opener(peek_past_controls(&scan.lexer)))
        return SCAN_NOT_JSON;

    /* Documents in a row count as one, in which a key may come twice. */
    memset(is_object, 0, (length + CHAR_BIT - 1) / CHAR_BIT);
    do {
        if (!read_document(&scan))
            return SCAN_DAMAGED;
    } while (has_next_document(&scan.lexer));

    check_rest(&scan);
    return scan.is_damaged ? SCAN_DAMAGED : SCAN_WHOLE;
}

struct json_lexer json_array_open(struct json_span array)
{
    return (struct json_lexer){ .at = array.text + 1, .end = array.text + array.length - 1 };
}

struct json_span json_array_next(struct json_lexer *array)
{
    if (json_lexer_peek(array) == JSON_END)
        return (struct json_span){ .form = FORM_ABSENT, .text = array->at };

    struct json_span element = json_lexer_read(array, IN_ELEMENT);
    int next = peek_past_controls(array);
    if (next == ',')
        array->at++;
    else if (next != JSON_END)
        element.form = FORM_DAMAGED;
    return element;
}
