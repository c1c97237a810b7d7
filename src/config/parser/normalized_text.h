/*
 * The text that libconfig is given. Left to itself, libconfig wraps large numbers, drops what
 * follows an open comment, exits on a bad include, and says little more than "syntax error". In a
 * flat text none of that can happen:
 *
 *     value = [1, 4294967295,];   becomes   k00value = ( "w1" , "w4294967295" ) ;
 *
 * - Includes are in place, and each token has a line of its own, which leads back to its source.
 * - Every scalar is a string behind a tag, so numbers reach us as typed and may mix in an array.
 * - Keys are numbered, so a repeated one is just one more error, and not the end of parsing.
 * - A token that can't be a key where one must stand is marked, for libconfig to stumble on.
 */
#pragma once

#include "config/problems.h"
#include "util/buffer.h"

enum {
    FLAT_TAG_WORD = 'w',
    FLAT_TAG_TEXT = 't',
    FLAT_TAG_BROKEN = 'b', /* its fault has been reported */
    FLAT_MARK_MISPLACED = '?',
    FLAT_MARK_KEY = 'k',
    FLAT_KEY_PREFIX_LENGTH = 3,
};

enum flat_extent {
    FLAT_WHOLE,
    FLAT_MISSES_INCLUDE,
    FLAT_CUT_SHORT, /* at a fault that leaves the rest in doubt */
    FLAT_ABANDONED, /* unreadable, or past a limit: not worth parsing */
};

struct flat {
    struct buffer text;
    unsigned n_lines;
    enum flat_extent extent;
    struct buffer origins;
    struct buffer paths;
};

void flat_clear(struct flat *flat);

void flat_start_line(struct flat *flat, struct place place, const char *start);

/* With a NUL for a tag, it continues a string. Returns false if the text has the escape \x00. */
bool flat_put_scalar(struct flat *flat, struct place place, char tag, const char *text,
                     size_t length);

/* Where a line of the flat text came from. */
struct place flat_place(const struct flat *flat, unsigned line);
