#include "config/parser/document.h"

#include <libconfig.h>
#include <malloc.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/mman.h>

#include "config/parser/normalizer.h"
#include "config/parser/syntax_errors.h"

enum {
    MAPPED_BLOCK_SIZE_MIN = 64 * 1024,

    /* What libconfig takes for itself and for each token, with malloc()'s share, rounded up. */
    PARSER_COST = 1024 * 1024,
    KEY_COST = 32,
    SCALAR_COST = 128,
    CONTAINER_COST = 272,
};

struct document {
    config_t tree;
    struct normalized_text normalized;
    struct problems *problems;
};

struct node {
    config_setting_t setting;
};

static const struct document *document_of(const struct node *node)
{
    return CONTAINER_OF(node->setting.config, struct document, tree);
}

static size_t cost_of_parsing(const struct buffer *text)
{
    size_t cost = PARSER_COST + 2 * text->length;

    for (const char *line = text->data; *line != '\0'; line = strchr(line, '\n') + 1) {
        cost += *line == LINE_MARK_KEY         ? KEY_COST
                : *line == '"'                 ? SCALAR_COST
                : *line == '(' || *line == '{' ? CONTAINER_COST
                                               : 0;
    }
    return cost;
}

/* libconfig checks no allocation, so it starts only if the process's limits leave it enough. */
static bool has_room(size_t size)
{
    void *room = mmap(NULL, size, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

    return room != MAP_FAILED && munmap(room, size) == 0;
}

static bool parse(struct document *document)
{
    struct normalized_text *normalized = &document->normalized;

    /* The end of the file gets a line of its own, like any other token. */
    buffer_append_text(&normalized->text, "\n");
    document->problems->out_of_memory |= normalized->text.failed;
    if (normalized->status == NORMALIZED_ABANDONED || document->problems->out_of_memory)
        return false;

    /* config_read_string() would first copy the whole text. */
    FILE *stream = has_room(cost_of_parsing(&normalized->text))
                       ? fmemopen(normalized->text.data, normalized->text.length, "r")
                       : NULL;
    if (!stream) {
        document->problems->out_of_memory = true;
        return false;
    }
    bool parsed = config_read(&document->tree, stream) == CONFIG_TRUE;
    fclose(stream);
    unsigned line = parsed ? normalized->n_lines + 1 : (unsigned)config_error_line(&document->tree);
    if (parsed && normalized->status != NORMALIZED_TRUNCATED)
        return true;

    /* A truncated text is bound to fail at its end, and the error is then in its last token. */
    if (line <= normalized->n_lines || normalized->status != NORMALIZED_TRUNCATED)
        syntax_error_report(normalized, line, document->problems);
    else if (!problems_have_errors(document->problems))
        syntax_error_report(normalized, normalized->n_lines, document->problems);
    return false;
}

struct document *document_read(const char *path, enum text_file_kind kind,
                               struct problems *problems)
{
    CLEANUP(document_freep) struct document *document = calloc(1, sizeof(*document));

    if (!document) {
        problems->out_of_memory = true;
        return NULL;
    }
    config_init(&document->tree);
    document->problems = problems;

    /*
     * libconfig grows a list 16 items at a time. That is linear only while realloc() can remap
     * pages instead of copying them, and glibc stops mapping unless its threshold is pinned.
     */
    mallopt(M_MMAP_THRESHOLD, MAPPED_BLOCK_SIZE_MIN);

    normalize_config(&document->normalized, path, kind, problems);
    if (!parse(document))
        return NULL;
    buffer_clear(&document->normalized.text);
    return TAKE(document);
}

void document_free(struct document *document)
{
    config_destroy(&document->tree);
    normalized_text_clear(&document->normalized);
    free(document);
}

const struct node *document_root(const struct document *document)
{
    return (const struct node *)config_root_setting(&document->tree);
}

enum node_kind node_kind(const struct node *node)
{
    if (config_setting_is_group(&node->setting))
        return NODE_GROUP;
    if (config_setting_is_list(&node->setting))
        return NODE_LIST;

    char tag = config_setting_get_string(&node->setting)[0];
    return tag == SCALAR_TAG_TEXT ? NODE_TEXT : tag == SCALAR_TAG_WORD ? NODE_WORD : NODE_BROKEN;
}

const char *node_key(const struct node *node)
{
    for (const config_setting_t *at = &node->setting; at; at = config_setting_parent(at)) {
        if (config_setting_name(at))
            return config_setting_name(at) + KEY_PREFIX_LENGTH;
    }
    return "the file";
}

const char *node_text(const struct node *node)
{
    const char *tagged = config_setting_get_string(&node->setting);

    return tagged ? tagged + 1 : "";
}

size_t node_length(const struct node *node)
{
    return (size_t)config_setting_length(&node->setting);
}

const struct node *node_child(const struct node *node, size_t index)
{
    return (const struct node *)config_setting_get_elem(&node->setting, (unsigned)index);
}

static bool is_list_item(const struct node *node)
{
    return !config_setting_name(&node->setting);
}

struct location node_location(const struct node *node)
{
    unsigned line = config_setting_source_line(&node->setting);

    /* libconfig notes a listed string's line after it has looked one token on, for more string. */
    if (is_list_item(node) && config_setting_type(&node->setting) == CONFIG_TYPE_STRING)
        line--;
    return normalized_text_location(&document_of(node)->normalized, line);
}

struct problems *node_problems(const struct node *node)
{
    return document_of(node)->problems;
}

static struct phrase describe_value(const struct node *node)
{
    struct phrase text = text_excerpt(node_text(node), strlen(node_text(node)));

    switch (node_kind(node)) {
    case NODE_GROUP:
        return phrase_format("{ ... }");
    case NODE_LIST:
        return phrase_format("%s", node_length(node) > 0 ? "( ... )" : "( )");
    case NODE_TEXT:
        return phrase_format("\"%s\"", text.text);
    default:
        return text;
    }
}

struct phrase node_describe(const struct node *node)
{
    if (is_list_item(node))
        return phrase_format("%s in %s", describe_value(node).text, node_key(node));
    return phrase_format("%s = %s", node_key(node), describe_value(node).text);
}

struct phrase node_format_location(const struct node *node, const struct node *from)
{
    struct location location = node_location(node);

    if (location.file == node_location(from).file)
        return phrase_format("line %u", location.line);
    return phrase_format("%s:%u", location.file, location.line);
}

/* What is wrong with an unquoted value, where that may not be plain to see. */
static const char *hint(const struct node *node)
{
    const char *text = node_text(node);

    if (node_kind(node) != NODE_WORD)
        return "";
    if (strchr(text, ','))
        return "; a number has a decimal point and no commas, and several values go inside [ ]";
    if (strstr(text, "\u2212") || strstr(text, "\u2013"))
        return "; that dash is not the ASCII minus sign (-)";
    return "";
}

bool node_expected(const struct node *node, const char *format, ...)
{
    char expected[1024];
    va_list arguments;

    if (node_kind(node) == NODE_BROKEN)
        return false;

    va_start(arguments, format);
    vsnprintf(expected, sizeof(expected), format, arguments);
    va_end(arguments);
    node_error(node, "found %s, expected %s%s", node_describe(node).text, expected, hint(node));
    return false;
}

bool node_may_be_incomplete(const struct node *node)
{
    return document_of(node)->normalized.status == NORMALIZED_MISSES_INCLUDE;
}

char *node_copy_text(const struct node *node)
{
    char *copy = strdup(node_text(node));

    node_problems(node)->out_of_memory |= !copy;
    return copy;
}

static char *take_text(const struct node *node, struct buffer *text)
{
    node_problems(node)->out_of_memory |= text->failed;
    return text->data;
}

char *node_copy_path(const struct node *node)
{
    struct buffer path = { 0 };

    text_file_start_path(&path, node_location(node).file, node_text(node));
    buffer_append_text(&path, node_text(node));
    return take_text(node, &path);
}

char *node_copy_location(const struct node *node)
{
    struct buffer location = { 0 };

    buffer_format(&location, "%s:%u", node_location(node).file, node_location(node).line);
    return take_text(node, &location);
}
