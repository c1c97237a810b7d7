/*
 * The text that libconfig is given. Left to itself, libconfig wraps large numbers, drops what
 * follows an open comment, exits on a bad include, and says little more than "syntax error". In a
 * normalized text none of that can happen:
 *
 *     value = [1, 4294967295,];   becomes   k00value = ( "w1" , "w4294967295" ) ;
 *
 * - Includes are in place, and each token has a line of its own, which maps to its location.
 * - Every scalar is a string behind a tag, so numbers reach us as typed and may mix in an array.
 * - Keys are numbered, so a repeated one is just one more error, and not the end of parsing.
 * - A token that can't be a key where one must stand is marked, so that libconfig fails there.
 */
#pragma once

#include "config/problems.h"
#include "util/buffer.h"

enum {
    SCALAR_TAG_WORD = 'w',
    SCALAR_TAG_TEXT = 't',
    SCALAR_TAG_BROKEN = 'b', /* its error has been reported */
    LINE_MARK_MISPLACED = '?',
    LINE_MARK_KEY = 'k',
    KEY_PREFIX_LENGTH = 3,
};

enum normalized_status {
    NORMALIZED_COMPLETE,
    NORMALIZED_MISSES_INCLUDE,
    NORMALIZED_TRUNCATED, /* at an error after which the rest can't be trusted */
    NORMALIZED_ABANDONED, /* unreadable, or past a limit: not worth parsing */
};

struct normalized_text {
    struct buffer text;
    unsigned n_lines;
    enum normalized_status status;
    struct buffer mappings;
    struct buffer paths;
};

void normalized_text_clear(struct normalized_text *normalized);

void normalized_text_start_line(struct normalized_text *normalized, struct location location,
                                const char *start);

/* A NUL tag continues the string before. Returns false if the text has the escape \x00. */
bool normalized_text_put_scalar(struct normalized_text *normalized, struct location location,
                                char tag, const char *text, size_t length);

/* Where a line of the normalized text came from. */
struct location normalized_text_location(const struct normalized_text *normalized, unsigned line);
