#include "config/parser/normalizer.h"

#include <ctype.h>

#include "config/parser/includes.h"
#include "util/text.h"
#include "util/unicode.h"

enum {
    DEVICE_DEPTH = 1, /* devices = ( */
    POINT_DEPTH = 3,  /* devices = ( { coils = ( */
};

struct bracket {
    char opener;      /* NUL for the file itself, which is a group */
    unsigned n_items; /* a group's keys, or a list's values */
    struct place place;
};

struct pass {
    struct flat *flat;
    struct problems *problems;
    struct includes includes;
    struct place place;
    struct bracket brackets[1 + CONFIG_NESTING_MAX];
    size_t depth;
    enum token_kind previous;
    bool comma_held; /* until it is known not to be a trailing one */
    struct place comma_place;
    size_t text_length; /* of the string so far: adjacent ones join */
    size_t n_values;
    size_t n_points;
};

static struct bracket *innermost(struct pass *pass)
{
    return &pass->brackets[pass->depth];
}

static bool in_list(struct pass *pass)
{
    return innermost(pass)->opener == '(' || innermost(pass)->opener == '[';
}

static bool ends_value(enum token_kind kind)
{
    return kind == TOKEN_WORD || kind == TOKEN_STRING || kind == TOKEN_MISQUOTED ||
           kind == TOKEN_CLOSE;
}

static bool within_limit(struct pass *pass, size_t count, size_t limit, const char *what)
{
    if (count > limit) {
        problems_add(pass->problems, pass->place, "found more than %zu %s, expected at most that",
                     limit, what);
        pass->flat->extent = FLAT_ABANDONED;
    }
    return count <= limit;
}

static void emit_line(struct pass *pass, const char *line)
{
    flat_start_line(pass->flat, pass->place, line);
}

static void emit_scalar(struct pass *pass, char tag, const char *text, size_t length)
{
    if (!flat_put_scalar(pass->flat, pass->place, tag, text, length))
        problems_add(pass->problems, pass->place,
                     "found \\x00 in a string, expected no NUL; strings are padded with them");
}

static bool check_encoding(struct pass *pass, struct token token)
{
    size_t valid = utf8_valid_length(token.text, token.length);

    if (valid < token.length)
        problems_add(pass->problems, pass->place,
                     "found the byte 0x%02X in %s, expected UTF-8; the file seems to be in "
                     "Windows-1252 or another code page, so save it as UTF-8",
                     (unsigned char)token.text[valid], text_excerpt(token.text, token.length).text);
    return valid == token.length;
}

static void put_scalar(struct pass *pass, struct token token, bool continues)
{
    if (token.kind == TOKEN_WORD && !in_list(pass))
        lexer_join_words(includes_lexer(&pass->includes), &token);

    size_t quotes = token.kind == TOKEN_STRING ? 2 : 0;
    pass->text_length = (continues ? pass->text_length : 0) + token.length - quotes;
    if (!within_limit(pass, pass->text_length, CONFIG_TEXT_MAX, "bytes in one value"))
        return;

    if (token.kind == TOKEN_MISQUOTED)
        problems_add(pass->problems, pass->place,
                     "found %s in single or curly quotes, expected straight double quotes (\")",
                     text_excerpt(token.text, token.length).text);

    if (token.kind == TOKEN_MISQUOTED || !check_encoding(pass, token))
        emit_scalar(pass, FLAT_TAG_BROKEN, "", 0);
    else if (token.kind == TOKEN_WORD)
        emit_scalar(pass, FLAT_TAG_WORD, token.text, token.length);
    else
        emit_scalar(pass, continues ? '\0' : FLAT_TAG_TEXT, token.text + 1, token.length - 2);
}

static bool is_key(struct token token)
{
    for (size_t i = 0; i < token.length; i++) {
        unsigned char c = (unsigned char)token.text[i];
        if (!isalpha(c) && (i == 0 || !(isdigit(c) || c == '_' || c == '-')))
            return false;
    }
    return token.length <= CONFIG_NAME_MAX;
}

static void put_key(struct pass *pass, struct token token)
{
    unsigned number = innermost(pass)->n_items++;

    if (!within_limit(pass, number + 1, CONFIG_GROUP_KEYS_MAX, "keys in one group"))
        return;

    if (is_key(token)) {
        emit_line(pass, (const char[]){ FLAT_MARK_KEY, (char)('0' + number / 10),
                                        (char)('0' + number % 10), '\0' });
        buffer_append(&pass->flat->text, token.text, token.length);
        return;
    }
    if (check_encoding(pass, token)) {
        emit_line(pass, (const char[]){ FLAT_MARK_MISPLACED, '\0' });
        buffer_append_text(&pass->flat->text, text_excerpt(token.text, token.length).text);
    }
    pass->flat->extent = FLAT_CUT_SHORT;
}

static void open_bracket(struct pass *pass, char opener)
{
    if (!within_limit(pass, pass->depth + 1, CONFIG_NESTING_MAX, "levels of nesting"))
        return;

    pass->brackets[++pass->depth] = (struct bracket){ .opener = opener, .place = pass->place };
    emit_line(pass, opener == '{' ? "{" : "(");
}

static char closer_of(char opener)
{
    return (char)(opener == '{' ? '}' : opener == '(' ? ')' : ']');
}

static void close_bracket(struct pass *pass, char closer)
{
    const struct bracket *bracket = innermost(pass);

    if (pass->depth > 0 && closer == closer_of(bracket->opener)) {
        emit_line(pass, closer == '}' ? "}" : ")");
        pass->depth--;
        return;
    }

    if (pass->depth == 0)
        problems_add(pass->problems, pass->place, "found %c with nothing open, expected a key",
                     closer);
    else
        problems_add(pass->problems, pass->place, "found %c, expected %c to close the %c at %s:%u",
                     closer, closer_of(bracket->opener), bracket->opener, bracket->place.file,
                     bracket->place.line);
    pass->flat->extent = FLAT_CUT_SHORT;
}

/* Slips that would pass for a list of another length, and so move every later value. */
static void check_list_item(struct pass *pass, struct token token, bool continues)
{
    const char *doubt = NULL;

    if (continues)
        doubt = "a string right after another, which joins them, expected a comma if they are two";
    else if (token.kind == TOKEN_WORD && lexer_sees_comma_in_number(includes_lexer(&pass->includes),
                                                                    pass->previous == TOKEN_OPEN))
        doubt = "a comma that may be part of a number, expected a space after it if it parts two; "
                "a number has a decimal point and no commas";
    if (doubt)
        problems_warn(pass->problems, pass->place, "found %s", doubt);

    if (ends_value(pass->previous) && !continues) {
        problems_add(pass->problems, pass->place, "found %s, expected a comma before it",
                     text_excerpt(token.text, token.length).text);
        emit_line(pass, ",");
    }
}

/* Counted here, as the tree for a list far too long would take seconds to build. */
static bool count_list_item(struct pass *pass)
{
    size_t count = ++innermost(pass)->n_items;

    if (pass->depth == POINT_DEPTH)
        return within_limit(pass, ++pass->n_points, CONFIG_POINTS_MAX, "points");
    if (pass->depth == DEVICE_DEPTH)
        return within_limit(pass, count, CONFIG_TOP_LIST_MAX, "devices or listeners, or rules");
    return within_limit(pass, count, CONFIG_LIST_MAX, "values in one list");
}

/* A key, a scalar or an opening bracket. */
static void put_item(struct pass *pass, struct token token)
{
    bool continues = token.kind == TOKEN_STRING && pass->previous == TOKEN_STRING;
    bool is_value = in_list(pass) || pass->previous == TOKEN_EQUALS || continues;

    if (in_list(pass))
        check_list_item(pass, token, continues);
    if (in_list(pass) && !continues && !count_list_item(pass))
        return;
    if (!within_limit(pass, pass->n_values += is_value, CONFIG_VALUES_MAX, "values"))
        return;

    if (!is_value)
        put_key(pass, token);
    else if (token.kind == TOKEN_OPEN)
        open_bracket(pass, *token.text);
    else
        put_scalar(pass, token, continues);
}

static void put_punctuation(struct pass *pass, struct token token)
{
    if (token.kind == TOKEN_SEMICOLON && pass->previous == TOKEN_SEMICOLON)
        return; /* as after `@include "file";` */

    /* Anywhere but after a key or a value this is a syntax error, so there is no need to go on. */
    if (!ends_value(pass->previous))
        pass->flat->extent = FLAT_CUT_SHORT;

    if (token.kind == TOKEN_COMMA && ends_value(pass->previous)) {
        pass->comma_held = true;
        pass->comma_place = pass->place;
    } else {
        emit_line(pass, (const char[]){ *token.text, '\0' });
    }
}

static void report_unclosed(struct pass *pass, struct place place, const char *what,
                            const char *closer)
{
    problems_add(pass->problems, place, "found %s that is never closed, expected %s", what, closer);
    pass->flat->extent = FLAT_CUT_SHORT;
}

static void put_token(struct pass *pass, struct token token)
{
    const struct bracket *bracket = innermost(pass);

    if (pass->comma_held && token.kind != TOKEN_CLOSE)
        flat_start_line(pass->flat, pass->comma_place, ",");
    pass->comma_held = false;

    switch (token.kind) {
    case TOKEN_WORD:
    case TOKEN_STRING:
    case TOKEN_MISQUOTED:
    case TOKEN_OPEN:
        put_item(pass, token);
        break;
    case TOKEN_CLOSE:
        close_bracket(pass, *token.text);
        break;
    case TOKEN_EQUALS:
    case TOKEN_COMMA:
    case TOKEN_SEMICOLON:
        put_punctuation(pass, token);
        break;
    case TOKEN_UNCLOSED_STRING:
        report_unclosed(pass, pass->place, "a string", "a straight double quote (\") at each end");
        break;
    case TOKEN_UNCLOSED_COMMENT:
        report_unclosed(pass, pass->place, "a /* comment", "*/ before any other /*");
        break;
    case TOKEN_END:
        if (pass->depth > 0)
            report_unclosed(pass, bracket->place, phrase_format("a %c", bracket->opener).text,
                            phrase_format("%c", closer_of(bracket->opener)).text);
        break;
    }
    pass->previous = token.kind;
}

void pass_flatten(struct flat *flat, const char *path, enum text_file_kind kind,
                  struct problems *problems)
{
    struct pass pass = { .flat = flat, .problems = problems, .previous = TOKEN_SEMICOLON };

    *flat = (struct flat){ 0 };
    if (!includes_open(&pass.includes, path, kind, &flat->paths, problems)) {
        flat->extent = FLAT_ABANDONED;
        return;
    }

    flat_start_line(flat, (struct place){ pass.includes.files[0].path, 1, 0 }, "");
    while (flat->extent == FLAT_WHOLE && pass.previous != TOKEN_END) {
        struct token token = includes_next(&pass.includes, &pass.place);
        problems->out_of_memory |= flat->text.failed || flat->origins.failed;
        if (pass.includes.past_limits || problems_overflow(problems))
            flat->extent = FLAT_ABANDONED;
        else
            put_token(&pass, token);
    }

    if (flat->extent == FLAT_WHOLE && pass.includes.missed_one)
        flat->extent = FLAT_MISSES_INCLUDE;
    problems->out_of_memory |= flat->text.failed || flat->origins.failed;
    includes_clear(&pass.includes);
}
