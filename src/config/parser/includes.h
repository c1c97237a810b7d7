/* The tokens of a config file and of all it includes, as one stream. */
#pragma once

#include "config/bounds.h"
#include "config/parser/lexer.h"
#include "config/problems.h"
#include "util/text_file.h"

struct open_file {
    const char *path;
    struct text_file contents;
    struct lexer lexer;
};

struct includes {
    struct problems *problems;
    struct buffer *paths; /* of `char *`: owns the paths that locations point to */
    struct open_file files[1 + CONFIG_INCLUDE_DEPTH_MAX];
    size_t depth;
    size_t count;
    size_t size_left;
    unsigned n_tokens;
    bool missed_include; /* a file couldn't be read; the stream goes on without it */
    bool past_limits;    /* the stream ends early */
};

/* Returns false after reporting why the file can't be read. */
bool includes_open(struct includes *includes, const char *path, enum text_file_kind kind,
                   struct buffer *paths, struct problems *problems);
void includes_clear(struct includes *includes);

/* The token's text lasts until the next call. */
struct token includes_next(struct includes *includes, struct location *location);

/* The lexer that made the last token. */
static inline struct lexer *includes_lexer(struct includes *includes)
{
    return &includes->files[includes->depth - 1].lexer;
}
