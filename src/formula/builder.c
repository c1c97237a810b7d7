#include "formula/builder.h"

void builder_clear(struct builder *builder)
{
    buffer_clear(&builder->instructions);
    buffer_clear(&builder->averages);
}

static uint32_t count_instructions(const struct builder *builder)
{
    return (uint32_t)(builder->instructions.length / sizeof(struct instruction));
}

static uint32_t count_averages(const struct builder *builder)
{
    return (uint32_t)(builder->averages.length / sizeof(struct averaged));
}

static struct instruction *instruction_at(const struct builder *builder, uint32_t index)
{
    return (struct instruction *)(void *)builder->instructions.data + index;
}

static void add(struct builder *builder, struct instruction instruction)
{
    instruction.is_integer = builder->is_integer;
    buffer_append(&builder->instructions, &instruction, sizeof(instruction));
}

void builder_add_number(struct builder *builder, struct number number, bool is_integer)
{
    builder->is_integer = is_integer;
    add(builder, (struct instruction){ .kind = INSTRUCTION_NUMBER, .number = number });
}

void builder_add_input(struct builder *builder, enum instruction_kind kind, struct input input)
{
    builder->is_integer = kind == INSTRUCTION_STALE || (input.point && point_is_whole(input.point));
    add(builder, (struct instruction){ .kind = kind, .input = input });
}

void builder_add_unary(struct builder *builder, enum operation operation)
{
    builder->is_integer = operation_gives_integer(operation, builder->is_integer);
    add(builder, (struct instruction){ .kind = INSTRUCTION_UNARY, .operation = operation });
}

void builder_add_binary(struct builder *builder, enum operation operation, bool first_is_integer)
{
    builder->is_integer =
        operation_gives_integer(operation, first_is_integer && builder->is_integer);
    add(builder, (struct instruction){ .kind = INSTRUCTION_BINARY, .operation = operation });
}

uint32_t builder_begin_jump(struct builder *builder, enum instruction_kind kind)
{
    uint32_t jump = count_instructions(builder);

    add(builder, (struct instruction){ .kind = kind });
    return jump;
}

void builder_end_jump(struct builder *builder, uint32_t jump)
{
    if (!builder->instructions.failed)
        instruction_at(builder, jump)->target = count_instructions(builder);
}

void builder_end_average(struct builder *builder, uint32_t jump, usec_t window)
{
    struct averaged averaged = { .argument = jump + 1, .average.window = window };

    add(builder, (struct instruction){ .kind = INSTRUCTION_END });
    builder_end_jump(builder, jump);
    if (!builder->instructions.failed)
        instruction_at(builder, jump)->average = count_averages(builder);
    buffer_append(&builder->averages, &averaged, sizeof(averaged));
    builder->is_integer = false;
}

/* The copies have none of a buffer's spare room. */
struct expression *builder_finish(struct builder *builder)
{
    const struct buffer *averages = &builder->averages;

    add(builder, (struct instruction){ .kind = INSTRUCTION_END });
    if (builder->instructions.failed || averages->failed)
        return NULL;

    CLEANUP(freep)
    struct expression *expression = malloc(sizeof(*expression) + builder->instructions.length);
    if (!expression)
        return NULL;
    *expression = (struct expression){
        .averages = averages->length > 0 ? malloc(averages->length) : NULL,
        .n_averages = count_averages(builder),
        .n_instructions = count_instructions(builder),
    };
    memcpy(expression->instructions, builder->instructions.data, builder->instructions.length);
    if (expression->averages)
        memcpy(expression->averages, averages->data, averages->length);
    return expression->averages || averages->length == 0 ? TAKE(expression) : NULL;
}
