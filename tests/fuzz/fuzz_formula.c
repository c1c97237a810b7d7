/* The text of a formula. What the parser takes is evaluated, and must give a number or a cause. */
#include <errno.h>
#include <math.h>

#include "formula/evaluate.h"
#include "formula/parser.h"
#include "support.h"
#include "util/unicode.h"

static const char inputs[] =
    "devices = ( { name = \"d\"; variables = ("
    "{ name = \"a\"; value = -2.5; }, { name = \"é\"; value = 1e308; },"
    "{ name = \"l1-l2\"; type = \"int16\"; scale = 0.1; value = 3; },"
    "{ name = \"big\"; type = \"uint64\"; value = 18446744073709551615; },"
    "{ name = \"list\"; type = \"int64\"; value = [-9223372036854775807, -1, 5]; },"
    "{ name = \"flag\"; type = \"bool\"; }, { name = \"old\"; max_age = 1; },"
    "{ name = \"text\"; type = \"string\"; length = 1; } ); },"
    "{ name = \"e\"; listeners = []; variables = ( { name = \"b\"; } ); } );";

static void require_result_or_cause(struct expression *expression, usec_t now)
{
    struct number result;

    if (expression_evaluate(expression, now, &result).kind)
        return;
    require(isfinite(result.real));
    require(!result.whole || (double)result.magnitude == fabs(result.real));
}

/* Returns whether the text is taken. */
static bool try_formula(const char *text, enum formula_kind kind, const struct scope *scope)
{
    CLEANUP(expression_freep) struct expression *expression = NULL;
    struct formula_error error;
    int result = expression_parse(&expression, text, kind, scope, &error);

    if (result < 0) {
        require(result == -EINVAL && error.column <= strlen(text) + 1);
        require(error.found.text[0] && error.expected.text[0]);
    } else if (scope->map && kind == FORMULA_OF_NUMBERS) {
        require_result_or_cause(expression, USEC_PER_SECOND);
        require_result_or_cause(expression, 1000 * USEC_PER_SECOND);
    }
    return result == 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct config *config;
    CLEANUP(freep) char *text = strndup((const char *)data, size);

    if (!config)
        config = config_from(inputs, sizeof(inputs) - 1);
    if (utf8_valid_length(text, strlen(text)) < strlen(text))
        return 0;

    struct scope scope = { .map = config->map,
                           .device = config->map->devices[0],
                           .suggests = true };
    bool has_valid_syntax = try_formula(text, FORMULA_OF_NUMBERS, &(struct scope){ 0 });

    require(!try_formula(text, FORMULA_OF_NUMBERS, &scope) || has_valid_syntax);
    try_formula(text, FORMULA_OF_TEXT, &scope);
    return 0;
}
