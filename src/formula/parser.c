/* Recursive descent, with C's precedence. Each function leaves the instructions for one operand. */
#include "formula/parser.h"

#include <errno.h>

#include "formula/builder.h"
#include "map/bounds.h"

struct parser {
    struct cursor cursor;
    const struct scope *scope;
    struct builder *builder;
    unsigned depth;
    bool is_comparison; /* the latest operand is one, with no brackets around it */
};

static const struct infix {
    const char *symbol;
    int precedence;
    enum instruction_kind kind;
    enum operation operation;
} infixes[] = {
#define LOGICAL(text, level, jump)                                                                 \
    {                                                                                              \
        .symbol = (text), .precedence = (level), .kind = (jump)                                    \
    }
#define BINARY(text, level, name)                                                                  \
    {                                                                                              \
        .symbol = (text), .precedence = (level), .kind = INSTRUCTION_BINARY, .operation = (name)   \
    }
    LOGICAL("||", 1, INSTRUCTION_OR),       LOGICAL("&&", 2, INSTRUCTION_AND),
    BINARY("|", 3, OPERATION_BIT_OR),       BINARY("^", 4, OPERATION_BIT_XOR),
    BINARY("&", 5, OPERATION_BIT_AND),      BINARY("==", 6, OPERATION_EQUAL),
    BINARY("!=", 6, OPERATION_UNEQUAL),     BINARY("<", 7, OPERATION_LESS),
    BINARY("<=", 7, OPERATION_AT_MOST),     BINARY(">", 7, OPERATION_GREATER),
    BINARY(">=", 7, OPERATION_AT_LEAST),    BINARY("<<", 8, OPERATION_SHIFT_LEFT),
    BINARY(">>", 8, OPERATION_SHIFT_RIGHT), BINARY("+", 9, OPERATION_ADD),
    BINARY("-", 9, OPERATION_SUBTRACT),     BINARY("*", 10, OPERATION_MULTIPLY),
    BINARY("/", 10, OPERATION_DIVIDE),      BINARY("%", 10, OPERATION_REMAINDER),
};

/* These return true, to stand at the end of a chain of steps. */

static bool emit_unary(struct parser *parser, enum operation operation)
{
    builder_add_unary(parser->builder, operation);
    return true;
}

static bool emit_number(struct parser *parser, struct number number, bool is_integer)
{
    builder_add_number(parser->builder, number, is_integer);
    cursor_advance(&parser->cursor);
    return true;
}

static bool emit_input(struct parser *parser, enum instruction_kind kind, struct input input)
{
    builder_add_input(parser->builder, kind, input);
    return true;
}

static bool read_number(struct formula_token token, struct number *number)
{
    struct phrase text = phrase_format("%.*s", (int)token.length, token.text);

    return strlen(text.text) == token.length && number_parse(number, text.text);
}

static bool parse_number(struct parser *parser)
{
    struct formula_token token = parser->cursor.token;
    bool is_hex = token.text[1] == 'x' || token.text[1] == 'X';
    struct number number;

    if (!read_number(token, &number))
        return cursor_fail(&parser->cursor, token,
                           "a number; a name that starts with a digit goes in braces");
    return emit_number(parser, number,
                       number.whole &&
                           (is_hex || strspn(token.text, "0123456789") == token.length));
}

static bool is_text(const struct reference *reference)
{
    return reference->input.point && reference->input.point->type == TYPE_STRING;
}

static bool read_one_value(struct parser *parser, struct reference *reference)
{
    if (!reference_read(reference, &parser->cursor, parser->scope))
        return false;
    return !reference->is_whole_array ||
           cursor_fail(&parser->cursor, reference->text, "one element of the array, as in %s[0]",
                       reference_format(reference->input.point, parser->scope->device).text);
}

static bool emit_sum(struct parser *parser, const struct reference *reference)
{
    if (is_text(reference))
        return cursor_fail(&parser->cursor, reference->text, "a number or a bool, not a string");
    return emit_input(parser, INSTRUCTION_SUM, reference->input);
}

static bool parse_name(struct parser *parser)
{
    static const char *const bools[] = { "false", "true" };
    struct formula_token token = parser->cursor.token;
    struct reference reference;

    for (size_t i = 0; i < ARRAY_SIZE(bools); i++) {
        if (formula_token_is(token, bools[i]) && token.text[token.length] != '.' &&
            !scope_has_point(parser->scope, bools[i]))
            return emit_number(parser, number_from_unsigned(i), true);
    }
    return read_one_value(parser, &reference) && emit_sum(parser, &reference);
}

static bool close_with(struct parser *parser, const char *symbol)
{
    return cursor_accept(&parser->cursor, symbol) ||
           cursor_fail_after_operand(&parser->cursor, phrase_format("\"%s\"", symbol).text);
}

/* NOLINTBEGIN(misc-no-recursion): the grammar is recursive, and nested() bounds the depth */

static bool parse_conditional(struct parser *parser);

static bool nested(struct parser *parser, bool (*parse)(struct parser *parser))
{
    if (parser->depth == FORMULA_DEPTH_MAX)
        return cursor_fail(&parser->cursor, parser->cursor.token, "at most %d levels of nesting",
                           FORMULA_DEPTH_MAX);

    parser->depth++;
    bool succeeded = parse(parser);
    parser->depth--;
    return succeeded;
}

static bool parse_argument(struct parser *parser)
{
    return nested(parser, parse_conditional);
}

/* A further argument, which the operation combines with what came before. */
static bool parse_next_argument(struct parser *parser, enum operation operation)
{
    bool is_integer = parser->builder->is_integer;

    if (!close_with(parser, ",") || !parse_argument(parser))
        return false;
    builder_add_binary(parser->builder, operation, is_integer);
    return true;
}

static bool parse_one(struct parser *parser, enum operation operation)
{
    return parse_argument(parser) && emit_unary(parser, operation);
}

static bool parse_two(struct parser *parser, enum operation operation)
{
    return parse_argument(parser) && parse_next_argument(parser, operation);
}

static bool parse_several(struct parser *parser, enum operation operation)
{
    bool succeeded = parse_two(parser, operation);

    while (succeeded && formula_token_is(parser->cursor.token, ","))
        succeeded = parse_next_argument(parser, operation);
    return succeeded;
}

static bool parse_clamp(struct parser *parser, enum operation unused)
{
    return parse_two(parser, OPERATION_MAX) && parse_next_argument(parser, OPERATION_MIN);
}

static bool parse_sum(struct parser *parser, enum operation unused)
{
    struct reference reference;

    if (!reference_read(&reference, &parser->cursor, parser->scope))
        return false;
    if (reference.input.point && !reference.is_whole_array)
        return cursor_fail(&parser->cursor, reference.text, "an array");
    return emit_sum(parser, &reference);
}

static bool parse_stale(struct parser *parser, enum operation unused)
{
    struct reference reference;

    return reference_read(&reference, &parser->cursor, parser->scope) &&
           emit_input(parser, INSTRUCTION_STALE, reference.input);
}

static bool parse_average(struct parser *parser, enum operation unused)
{
    uint32_t jump = builder_begin_jump(parser->builder, INSTRUCTION_AVERAGE);
    struct number seconds;

    if (!parse_argument(parser) || !close_with(parser, ","))
        return false;
    if (!read_number(parser->cursor.token, &seconds) || seconds.real < 1 ||
        seconds.real > SECONDS_MAX)
        return cursor_fail(&parser->cursor, parser->cursor.token,
                           "a number of seconds from 1 to %d", SECONDS_MAX);
    cursor_advance(&parser->cursor);
    builder_end_average(parser->builder, jump, usec_from_seconds(seconds.real));
    return true;
}

static const struct builtin {
    const char *usage;
    bool (*parse_arguments)(struct parser *parser, enum operation operation);
    enum operation operation;
} builtins[] = {
    { "abs(x)", parse_one, OPERATION_ABS },
    { "min(x, y, ...)", parse_several, OPERATION_MIN },
    { "max(x, y, ...)", parse_several, OPERATION_MAX },
    { "clamp(x, low, high)", parse_clamp },
    { "round(x)", parse_one, OPERATION_ROUND },
    { "floor(x)", parse_one, OPERATION_FLOOR },
    { "ceil(x)", parse_one, OPERATION_CEIL },
    { "trunc(x)", parse_one, OPERATION_TRUNC },
    { "sqrt(x)", parse_one, OPERATION_SQRT },
    { "pow(x, y)", parse_two, OPERATION_POW },
    { "sin(x)", parse_one, OPERATION_SIN },
    { "cos(x)", parse_one, OPERATION_COS },
    { "acos(x)", parse_one, OPERATION_ACOS },
    { "sum(ARRAY)", parse_sum },
    { "stale(POINT)", parse_stale },
    { "average(x, seconds)", parse_average },
};

static bool fail_for_function(struct parser *parser)
{
    if (formula_token_is(parser->cursor.token, "if"))
        return cursor_fail(&parser->cursor, parser->cursor.token, "CONDITION ? x : y in its place");
    cursor_fail(&parser->cursor, parser->cursor.token, "one of the functions");
    for (size_t i = 0; i < ARRAY_SIZE(builtins); i++)
        phrase_append(&parser->cursor.error->expected, "%s %.*s", i > 0 ? "," : "",
                      (int)strcspn(builtins[i].usage, "("), builtins[i].usage);
    return false;
}

/* The commas between the bracket that follows a function's name, and the one that closes it. */
static size_t count_commas(struct formula_token name)
{
    struct formula_token token = name;
    size_t count = 0;
    int depth = 0;

    do {
        token = formula_token_after(token);
        depth += formula_token_is(token, "(") - formula_token_is(token, ")");
        count += depth == 1 && formula_token_is(token, ",");
    } while (depth > 0 && token.kind != FORMULA_END);
    return count;
}

static bool has_right_count(const struct builtin *builtin, struct formula_token name)
{
    size_t count = count_commas(name);

    return builtin->parse_arguments == parse_several
               ? count > 0
               : count == count_commas(formula_token_at(builtin->usage));
}

static const struct builtin *find_builtin(struct formula_token name)
{
    for (size_t i = 0; i < ARRAY_SIZE(builtins); i++) {
        if (strncmp(builtins[i].usage, name.text, name.length) == 0 &&
            builtins[i].usage[name.length] == '(')
            return &builtins[i];
    }
    return NULL;
}

static bool parse_call(struct parser *parser)
{
    struct cursor *cursor = &parser->cursor;
    const struct builtin *builtin = find_builtin(cursor->token);

    if (!builtin)
        return fail_for_function(parser);
    if (!has_right_count(builtin, cursor->token))
        return cursor_fail(cursor, cursor->token, "as many arguments as in %s", builtin->usage);
    cursor_advance(cursor);
    return cursor_require(cursor, "(") && builtin->parse_arguments(parser, builtin->operation) &&
           cursor_require(cursor, ")");
}

static bool parse_primary(struct parser *parser)
{
    struct cursor *cursor = &parser->cursor;
    enum formula_token_kind kind = cursor->token.kind;

    if (kind == FORMULA_NUMBER)
        return parse_number(parser);
    if (kind == FORMULA_WORD && formula_token_is(formula_token_after(cursor->token), "("))
        return parse_call(parser);
    if (kind == FORMULA_WORD || kind == FORMULA_BRACED)
        return parse_name(parser);
    if (cursor_accept(cursor, "("))
        return nested(parser, parse_conditional) && close_with(parser, ")");
    return cursor_fail(cursor, cursor->token,
                       formula_token_is(cursor->token, "{") ? "a \"}\" after the name"
                                                            : "a number, a name or \"(\"");
}

static bool parse_unary(struct parser *parser)
{
    if (cursor_accept(&parser->cursor, "-"))
        return nested(parser, parse_unary) && emit_unary(parser, OPERATION_NEGATE);
    if (cursor_accept(&parser->cursor, "!"))
        return nested(parser, parse_unary) && emit_unary(parser, OPERATION_NOT);
    if (cursor_accept(&parser->cursor, "~"))
        return nested(parser, parse_unary) && emit_unary(parser, OPERATION_COMPLEMENT);
    return cursor_accept(&parser->cursor, "+") ? nested(parser, parse_unary)
                                               : parse_primary(parser);
}

/* Takes the next token if it is an operator of at least this precedence. */
static const struct infix *accept_infix(struct parser *parser, int precedence)
{
    for (const struct infix *infix = infixes; infix < infixes + ARRAY_SIZE(infixes); infix++) {
        if (infix->precedence >= precedence && cursor_accept(&parser->cursor, infix->symbol))
            return infix;
    }
    return NULL;
}

static bool is_comparison(const struct infix *infix)
{
    return infix->operation >= OPERATION_LESS && infix->operation <= OPERATION_UNEQUAL;
}

/* C's rules surprise those who know a spreadsheet's. Both operands have been parsed. */
static void warn_of_slip(struct parser *parser, const struct infix *infix,
                         struct formula_token symbol, bool follows_comparison)
{
    struct formula_token next = formula_token_after(symbol);
    bool is_bitwise =
        infix->operation >= OPERATION_BIT_AND && infix->operation <= OPERATION_BIT_XOR;
    bool is_decimal =
        next.kind == FORMULA_NUMBER && next.text[0] != '0' && !formula_token_is(next, "1");

    if (infix->operation == OPERATION_BIT_XOR && (is_decimal || formula_token_is(next, "-")))
        cursor_warn(&parser->cursor, symbol,
                    "pow(x, y) for a power, or a mask in hex for an exclusive or");
    else if (is_bitwise && follows_comparison != parser->is_comparison)
        cursor_warn(&parser->cursor, symbol,
                    "brackets, as in (a & 4) == 4: a comparison binds tighter");
    else if (is_comparison(infix) && follows_comparison)
        cursor_warn(&parser->cursor, symbol, "&& between two comparisons, as in 0 < a && a < 3");
}

static bool parse_infixes(struct parser *parser, int precedence)
{
    if (!parse_unary(parser))
        return false;

    parser->is_comparison = false;
    for (;;) {
        struct formula_token symbol = parser->cursor.token;
        const struct infix *infix = accept_infix(parser, precedence);
        if (!infix)
            return true;

        bool is_logical = infix->kind != INSTRUCTION_BINARY;
        bool is_integer = parser->builder->is_integer;
        bool follows_comparison = parser->is_comparison;
        uint32_t jump = is_logical ? builder_begin_jump(parser->builder, infix->kind) : 0;

        if (!parse_infixes(parser, infix->precedence + 1))
            return false;
        if (is_logical) {
            builder_end_jump(parser->builder, jump);
            emit_unary(parser, OPERATION_TO_BOOL);
        } else {
            builder_add_binary(parser->builder, infix->operation, is_integer);
            warn_of_slip(parser, infix, symbol, follows_comparison);
        }
        parser->is_comparison = is_comparison(infix);
    }
}

static bool parse_conditional(struct parser *parser)
{
    if (!parse_infixes(parser, 1))
        return false;
    if (!cursor_accept(&parser->cursor, "?"))
        return true;

    uint32_t to_second = builder_begin_jump(parser->builder, INSTRUCTION_JUMP_UNLESS);
    if (!nested(parser, parse_conditional) || !close_with(parser, ":"))
        return false;

    bool is_integer = parser->builder->is_integer;
    uint32_t to_end = builder_begin_jump(parser->builder, INSTRUCTION_JUMP);
    builder_end_jump(parser->builder, to_second);
    if (!nested(parser, parse_conditional))
        return false;
    builder_end_jump(parser->builder, to_end);
    parser->builder->is_integer &= is_integer;
    return true;
}

/* NOLINTEND(misc-no-recursion) */

static bool parse_numbers(struct parser *parser)
{
    return parse_conditional(parser) && (parser->cursor.token.kind == FORMULA_END ||
                                         cursor_fail_after_operand(&parser->cursor, "the end"));
}

static bool parse_text(struct parser *parser)
{
    static const char expected[] =
        "only the name of another string, as a string's formula copies one";
    struct reference reference;

    if (parser->cursor.token.kind != FORMULA_WORD && parser->cursor.token.kind != FORMULA_BRACED)
        return cursor_fail(&parser->cursor, parser->cursor.token, expected);
    if (!read_one_value(parser, &reference))
        return false;
    if (parser->cursor.token.kind != FORMULA_END)
        return cursor_fail(&parser->cursor, parser->cursor.token, expected);
    if (reference.input.point && !is_text(&reference))
        return cursor_fail(&parser->cursor, reference.text, expected);
    return emit_input(parser, INSTRUCTION_SUM, reference.input);
}

int expression_parse(struct expression **expression, const char *text, enum formula_kind kind,
                     const struct scope *scope, struct formula_error *error)
{
    CLEANUP(builder_clear) struct builder builder = { 0 };
    struct parser parser = { .cursor = { text, formula_token_at(text), error },
                             .scope = scope,
                             .builder = &builder };

    error->is_warning = false;
    if (strlen(text) > FORMULA_LENGTH_MAX) {
        error->column = 0;
        error->found = phrase_format("%zu bytes", strlen(text));
        error->expected =
            phrase_format("at most %d; move a part of it into a variable", FORMULA_LENGTH_MAX);
        return -EINVAL;
    }
    if (!(kind == FORMULA_OF_TEXT ? parse_text(&parser) : parse_numbers(&parser)))
        return -EINVAL;
    *expression = builder_finish(&builder);
    return *expression ? 0 : -ENOMEM;
}
