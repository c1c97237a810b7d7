#include "ctl/paste.h"

#include <ctype.h>
#include <fnmatch.h>
#include <stdint.h>

#define DIGITS "0123456789"
#define HEX_DIGITS DIGITS "abcdefABCDEF"
#define SEPARATORS ":-,;|[]<>(){}'\""

/* Words such as "Dec 20" pass for bytes, so a prefix may hold a few before it shows itself. */
enum {
    PREFIX_BYTES_MAX = 3
};

static bool is_time(const char *word)
{
    static const char *const patterns[] = {
        "[0-9]:[0-5][0-9]:[0-5][0-9]",
        "[0-2][0-9]:[0-5][0-9]:[0-5][0-9]",
        "[0-2][0-9]:[0-5][0-9]:[0-5][0-9][],]*",
        "[0-2][0-9]:[0-5][0-9]:[0-5][0-9]:[0-9][0-9][0-9]",
        "[12][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9]",
    };

    word += *word == '[';
    for (size_t i = 0; i < ARRAY_SIZE(patterns); i++) {
        if (fnmatch(patterns[i], word, 0) == 0)
            return true;
    }
    return false;
}

/* One run of hex digits, with its 0x, \x or h. Returns its end, or NULL if it is no such thing. */
static const char *read_group(struct buffer *bytes, const char *text)
{
    if ((text[0] == '0' || text[0] == '\\') && tolower((unsigned char)text[1]) == 'x')
        text += 2;

    size_t n_digits = strspn(text, HEX_DIGITS);
    const char *end = text + n_digits + (tolower((unsigned char)text[n_digits]) == 'h');
    if (n_digits == 0 || (n_digits > 1 && n_digits % 2 != 0) ||
        (*end != '\\' && !strchr(SEPARATORS, *end)))
        return NULL;

    for (size_t i = 0; i < n_digits; i += 2) {
        const char pair[] = { text[i], (char)(n_digits > 1 ? text[i + 1] : '\0'), '\0' };
        buffer_append(bytes, &(uint8_t){ (uint8_t)strtoul(pair, NULL, 16) }, 1);
    }
    return end;
}

/* Appends nothing unless all of the word is hex. */
static bool read_word(struct buffer *bytes, const char *word)
{
    size_t length = bytes->length;

    while (word && *(word += strspn(word, SEPARATORS)) != '\0')
        word = read_group(bytes, word);
    if (!word)
        bytes->length = length;
    return word != NULL;
}

/* The part is `length` long, and ends at a colon, a dash, = or >. */
static bool is_label(const char *part, size_t length)
{
    return strspn(part, HEX_DIGITS "hHxX\\" SEPARATORS) < length;
}

/* Digits before a dash, unless they are one of a row of like groups; or an offset, as in "0010:".
 */
static bool is_counter(const char *part, size_t length)
{
    const char *next = part + length + 1;

    if (length == 0 || strspn(part, DIGITS) != length)
        return false;
    if (part[length] != '-')
        return length > 2 && *next == '\0';
    return !strchr(next, '-') || (length > 2 && strcspn(next, "-") != length);
}

/* Returns what follows the labels and counters that a word starts with, as in Tx:001972-00. */
static const char *skip_labels(const char *word)
{
    const char *rest = word;

    for (size_t length; word[length = strcspn(word, ":-=>")] != '\0'; word += length + 1) {
        if (is_label(word, length) || (word == rest && is_counter(word, length)))
            rest = word + length + 1;
    }
    return rest;
}

/* A short word with a digit in it, such as 0G or O5, is a mistyped byte and not a label. */
static bool is_mistyped_byte(const char *word)
{
    return strlen(word) <= 3 && strpbrk(word, DIGITS);
}

static bool take_word(struct buffer *bytes, size_t start, const char *word, bool is_first)
{
    bool in_prefix = bytes->length - start <= PREFIX_BYTES_MAX;
    const char *rest = in_prefix ? skip_labels(word) : word;

    if (in_prefix && is_time(word))
        rest = "";
    if (rest != word)
        bytes->length = start;
    if (read_word(bytes, rest))
        return true;

    bool is_line_number = is_first && strlen(word) > 2 && strspn(word, DIGITS) == strlen(word);
    if (!in_prefix || (is_mistyped_byte(rest) && !is_line_number && rest == word))
        return false;
    bytes->length = start;
    return true;
}

static void blank_no_break_spaces(char *text)
{
    while ((text = strstr(text, "\u00A0")))
        text[0] = text[1] = ' ';
}

bool paste_read_line(struct buffer *bytes, const char *line, size_t length, struct phrase *error)
{
    CLEANUP(freep) char *copy = strndup(line, length);
    size_t start = bytes->length;
    const char *last = NULL;
    char *state;

    bytes->failed |= !copy;
    if (!copy)
        return true;
    blank_no_break_spaces(copy);

    for (char *word = strtok_r(copy, " \t\r", &state); word;
         word = strtok_r(NULL, " \t\r", &state)) {
        bool taken = take_word(bytes, start, word, !last);
        last = word;
        if (!taken) {
            bytes->length = start;
            break;
        }
    }
    if (!last || bytes->length > start)
        return true;

    size_t n_digits = strspn(last, HEX_DIGITS);
    *error =
        phrase_format("found \"%s\", expected %s", text_excerpt(last, strlen(last)).text,
                      last[n_digits] == '\0' ? "two hex digits for each byte" : "bytes in hex");
    return false;
}
