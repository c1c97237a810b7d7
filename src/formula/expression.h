/* A parsed formula: instructions for a stack of numbers. Jumps go only forwards, so it ends. */
#pragma once

#include "formula/arithmetic.h"
#include "formula/average.h"

/* These are stated in modbusd.conf(5). */
enum {
    FORMULA_LENGTH_MAX = 4096, /* bytes */
    FORMULA_DEPTH_MAX = 64,
};

/* At each depth there may wait an operand for each of ten precedences, and a call's argument. */
enum {
    FORMULA_STACK_SIZE = 12 * (FORMULA_DEPTH_MAX + 1)
};

/* A run of one point's elements. */
struct input {
    struct point *point;
    struct range elements;
};

enum instruction_kind {
    INSTRUCTION_NUMBER,
    INSTRUCTION_SUM,   /* of an input, which most often has one element */
    INSTRUCTION_STALE, /* whether any element of an input is */
    INSTRUCTION_UNARY,
    INSTRUCTION_BINARY,
    INSTRUCTION_JUMP,
    INSTRUCTION_JUMP_UNLESS, /* takes its condition off the stack */
    INSTRUCTION_AND,         /* jumps, leaving the top, if that is false; else takes it off */
    INSTRUCTION_OR,          /* likewise, if it is true */
    INSTRUCTION_AVERAGE,     /* gives a mean, and jumps over the instructions of its argument */
    INSTRUCTION_END,
};

struct instruction {
    enum instruction_kind kind : 8;
    enum operation operation : 8;
    bool is_integer; /* see operation_gives_integer() */
    uint32_t target; /* of a jump */
    union {
        struct number number;
        struct input input;
        size_t average; /* an index */
    };
};

struct averaged {
    uint32_t argument;        /* its first instruction */
    struct stale_cause cause; /* if the last sample had no input */
    struct average average;
};

struct expression {
    struct averaged *averages; /* an inner one comes before the one around it */
    uint32_t n_averages;
    uint32_t n_instructions;
    struct instruction instructions[];
};

static inline void expression_free(struct expression *expression)
{
    free(expression->averages);
    free(expression);
}
DEFINE_CLEANUP(struct expression, expression_free)

/* NULL if the instruction reads no point. */
static inline const struct input *instruction_input(const struct instruction *instruction)
{
    return instruction->kind == INSTRUCTION_SUM || instruction->kind == INSTRUCTION_STALE
               ? &instruction->input
               : NULL;
}
