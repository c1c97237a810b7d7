/* Collects the instructions of an expression. A lack of memory shows only at the end. */
#pragma once

#include "formula/expression.h"
#include "util/buffer.h"

/* All-zero is empty. */
struct builder {
    struct buffer instructions;
    struct buffer averages;
    bool is_integer; /* the operand that the latest instruction leaves on the stack */
};

void builder_clear(struct builder *builder);

void builder_add_number(struct builder *builder, struct number number, bool is_integer);
void builder_add_input(struct builder *builder, enum instruction_kind kind, struct input input);
void builder_add_unary(struct builder *builder, enum operation operation);
void builder_add_binary(struct builder *builder, enum operation operation, bool first_is_integer);

/* A jump leads to the first instruction after its builder_end_jump(). */
uint32_t builder_begin_jump(struct builder *builder, enum instruction_kind kind);
void builder_end_jump(struct builder *builder, uint32_t jump);

/* Ends a jump of the kind INSTRUCTION_AVERAGE, and so the argument behind it. */
void builder_end_average(struct builder *builder, uint32_t jump, usec_t window);

/* NULL if memory ran out at any time. */
struct expression *builder_finish(struct builder *builder);
