#include "formula/evaluate.h"

#include <math.h>

#include "map/ages.h"
#include "map/staleness.h"

struct machine {
    const struct expression *expression;
    usec_t now;
    struct stale_cause cause;
    struct number *top;
};

struct stale_cause input_check(struct point *point, uint32_t index, usec_t now)
{
    if (!point_can_be_stale(point) || point->fallback)
        return (struct stale_cause){ 0 };
    return stale_cause_of(point, index, now);
}

static struct stale_cause load(struct point *point, uint32_t index, usec_t now,
                               struct number *value)
{
    const uint8_t *element = point_element(point, index);
    struct stale_cause cause = input_check(point, index, now);

    *value = point->type == TYPE_BOOL ? number_from_unsigned(point_decode_bool(point, element))
                                      : point_decode_number(point, element);
    if (!cause.kind && !isfinite(value->real))
        return (struct stale_cause){ .point = point, .index = index, .kind = STALE_NOT_FINITE };
    return cause;
}

static void push_sum(struct machine *machine, const struct instruction *instruction)
{
    struct input input = instruction->input;
    struct number term;

    machine->cause = load(input.point, input.elements.start, machine->now, ++machine->top);
    for (uint32_t i = input.elements.start + 1;
         i < range_end(input.elements) && !machine->cause.kind; i++) {
        machine->cause = load(input.point, i, machine->now, &term);
        if (!machine->cause.kind)
            machine->cause.kind =
                arithmetic_binary(OPERATION_ADD, instruction->is_integer, machine->top, &term);
    }
}

static void push_mean(struct machine *machine, const struct averaged *averaged)
{
    machine->cause = averaged->cause;
    if (machine->cause.kind)
        return;
    *++machine->top = average_mean(&averaged->average);
    if (!isfinite(machine->top->real))
        machine->cause.kind = STALE_OVERFLOW;
}

/* Returns whether to jump. */
static bool execute(struct machine *machine, const struct instruction *instruction)
{
    switch (instruction->kind) {
    case INSTRUCTION_NUMBER:
        *++machine->top = instruction->number;
        return false;
    case INSTRUCTION_SUM:
        push_sum(machine, instruction);
        return false;
    case INSTRUCTION_STALE:
        *++machine->top = number_from_unsigned(
            ages_find_stale(instruction->input.point, instruction->input.elements) != NULL);
        return false;
    case INSTRUCTION_UNARY:
        machine->cause.kind = arithmetic_unary(instruction->operation, machine->top);
        return false;
    case INSTRUCTION_BINARY:
        machine->top--;
        machine->cause.kind = arithmetic_binary(instruction->operation, instruction->is_integer,
                                                machine->top, machine->top + 1);
        return false;
    case INSTRUCTION_JUMP_UNLESS:
        return (machine->top--)->real == 0;
    case INSTRUCTION_AND:
    case INSTRUCTION_OR:
        if ((machine->top->real != 0) == (instruction->kind == INSTRUCTION_OR))
            return true;
        machine->top--;
        return false;
    case INSTRUCTION_AVERAGE:
        push_mean(machine, &machine->expression->averages[instruction->average]);
        return true;
    default:
        return true;
    }
}

static struct stale_cause run(const struct expression *expression, uint32_t start, usec_t now,
                              struct number *result)
{
    struct number stack[1 + FORMULA_STACK_SIZE]; /* the first is never used: it stands for empty */
    struct machine machine = { .expression = expression, .now = now, .top = stack };
    const struct instruction *instruction = &expression->instructions[start];

    stack[0] = (struct number){ 0 };
    while (instruction->kind != INSTRUCTION_END && !machine.cause.kind)
        instruction = execute(&machine, instruction)
                          ? &expression->instructions[instruction->target]
                          : instruction + 1;
    if (!machine.cause.kind)
        *result = *machine.top;
    return machine.cause;
}

struct stale_cause expression_evaluate(struct expression *expression, usec_t now,
                                       struct number *result)
{
    for (uint32_t i = 0; i < expression->n_averages; i++) {
        struct averaged *averaged = &expression->averages[i];

        averaged->cause = run(expression, averaged->argument, now, result);
        average_sample(&averaged->average, averaged->cause.kind ? NULL : result, now);
    }
    return run(expression, 0, now, result);
}
