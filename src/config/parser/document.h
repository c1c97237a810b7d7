/* A parsed config as a tree of nodes that know where they were written. The only libconfig user. */
#pragma once

#include "config/problems.h"
#include "util/text.h"
#include "util/text_file.h"

struct document;
struct node;

enum node_kind {
    NODE_GROUP,
    NODE_LIST,   /* in ( ) or [ ] */
    NODE_TEXT,   /* in double quotes */
    NODE_WORD,   /* unquoted: a number, true or false, if all is well */
    NODE_BROKEN, /* its error has been reported */
};

/* Returns NULL if there is no tree. With or without one, `problems` may have gained errors. */
struct document *document_read(const char *path, enum text_file_kind kind,
                               struct problems *problems);
void document_free(struct document *document);
DEFINE_CLEANUP(struct document, document_free)

const struct node *document_root(const struct document *document);

enum node_kind node_kind(const struct node *node);
const char *node_key(const struct node *node); /* an item of a list goes by the list's key */
const char *node_text(const struct node *node);
size_t node_length(const struct node *node);
const struct node *node_child(const struct node *node, size_t index);
struct location node_location(const struct node *node);
struct problems *node_problems(const struct node *node);

/* `port = 70000`, or `70000 in value` for an item of a list. */
struct phrase node_describe(const struct node *node);

/* "line 7", or "FILE:7" if that isn't the file that `from` is in. */
struct phrase node_format_location(const struct node *node, const struct node *from);

#define node_error(node, ...) problems_add(node_problems(node), node_location(node), __VA_ARGS__)
#define node_warning(node, ...) problems_warn(node_problems(node), node_location(node), __VA_ARGS__)

/* Reports "found <the node>, expected <this>". Returns false, for the caller to pass on. */
bool node_expected(const struct node *node, const char *format, ...) PRINTF_LIKE(2, 3);

/* Whether an unreadable include may be the reason that something is missing. */
bool node_may_be_incomplete(const struct node *node);

/* Returns a copy of the node's text, or NULL if memory has run out, which it reports. */
char *node_copy_text(const struct node *node);

/* Likewise, of the path that the node gives, resolved from the folder of the node's file. */
char *node_copy_path(const struct node *node);

/* Likewise, of the node's "FILE:LINE". */
char *node_copy_location(const struct node *node);
