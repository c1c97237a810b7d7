/* Numbers as spreadsheets write them, with either decimal mark and with grouped thousands. */
#pragma once

#include "map/value/number.h"

/* A set of decimal marks. */
enum decimal_marks {
    MARK_NONE = 0,
    MARK_POINT = 1,
    MARK_COMMA = 2,
    MARK_BOTH = MARK_POINT | MARK_COMMA,
};

/* What a file has shown of its decimal mark, or what the user has said. */
struct decimal_convention {
    enum decimal_marks marks;
    bool is_given; /* otherwise a number that only the other mark explains is read by that one */
};

enum numeral_result {
    NUMERAL_OK,
    NUMERAL_INVALID,
    NUMERAL_AMBIGUOUS,
};

/* The mark that a number must be using, or MARK_NONE. With `whole`, it can have no fraction. */
enum decimal_marks numeral_implied_mark(const char *text, bool whole);

enum numeral_result numeral_read(const char *text, struct decimal_convention convention, bool whole,
                                 struct number *number);

/* 0x1F, 1Fh or 16#1F; with `bare`, also 1F. */
bool numeral_read_hex(const char *text, bool bare, struct number *number);
