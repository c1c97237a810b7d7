/* A JSON document, for the scanner. Where json-c reads it, the two must find the same. */
#include "sources/mqtt/json/scan.h"
#include "support.h"

static const char *const pointers[] = { "",     "/a",   "/b",    "/0",    "/1", "/a/a",
                                        "/a/0", "/a/2", "/1/a/", "/~0~1", "/é" };

static struct json_paths scan(const char *text, size_t length, enum json_scan_result *result)
{
    struct json_paths paths;

    require(json_paths_init(&paths, 3 * ARRAY_SIZE(pointers)) == 0);
    for (size_t i = 0; i < ARRAY_SIZE(pointers); i++)
        json_paths_add(&paths, pointers[i]);
    *result = json_scan(&paths, text, length);
    return paths;
}

static void read_elements(struct json_span array)
{
    struct json_lexer elements = json_array_open(array);
    char text[64];

    for (size_t count = 0;; count++) {
        struct json_span element = json_array_next(&elements);

        if (element.form == FORM_ABSENT || element.form == FORM_DAMAGED)
            return;
        json_span_decode(element, text, sizeof(text));
        require(count < array.length);
    }
}

static void require_same(struct json_span ours, struct json_object *theirs)
{
    char text[64];

    require((ours.form == FORM_OBJECT) == json_object_is_type(theirs, json_type_object));
    require((ours.form == FORM_ARRAY) == json_object_is_type(theirs, json_type_array));
    require((ours.form == FORM_STRING) == json_object_is_type(theirs, json_type_string));
    if (!json_span_decode(ours, text, sizeof(text)))
        return;
    if (json_object_is_type(theirs, json_type_int))
        require(strtod(text, NULL) == json_object_get_double(theirs));
    else
        require(strcmp(text, theirs ? json_object_get_string(theirs) : "null") == 0);
}

static void compare(const char *text, size_t length, struct json_object *document)
{
    enum json_scan_result result;
    CLEANUP(json_paths_clear) struct json_paths paths = scan(text, length, &result);

    for (size_t i = 0; i < ARRAY_SIZE(pointers); i++) {
        struct json_span ours = json_paths_find(&paths, pointers[i])->value;
        struct json_object *theirs;

        if (result == SCAN_NOT_JSON || ours.form == FORM_REPEATED)
            continue;
        require(result == SCAN_WHOLE);
        if (json_pointer_get(document, pointers[i], &theirs) == 0)
            require_same(ours, theirs);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    enum json_scan_result result;
    CLEANUP(json_paths_clear) struct json_paths paths = scan((const char *)data, size, &result);
    CLEANUP(buffer_clear) struct buffer text = { 0 };
    JSON document = NULL;

    for (size_t i = 0; i < paths.count; i++) {
        if (paths.all[i].value.form == FORM_ARRAY)
            read_elements(paths.all[i].value);
    }

    buffer_append(&text, (const char *)data, size);
    if (json_parse(&document, buffer_text(&text), size, JSON_DEPTH_MAX, &(struct phrase){ "" }))
        compare(buffer_text(&text), size, document);
    return 0;
}
