#include "util/unicode.h"

#include <ctype.h>
#include <locale.h>
#include <pthread.h>
#include <string.h>
#include <wchar.h>
#include <wctype.h>

static locale_t utf8_locale;

static void load_locale(void)
{
    utf8_locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
}

/* The C library's Unicode tables. Loaded on first use: most text is plain ASCII. */
static locale_t unicode_tables(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, load_locale);
    return utf8_locale;
}

size_t utf8_decode(const char *text, size_t length, uint32_t *character)
{
    static const uint32_t smallest[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
    const unsigned char *bytes = (const unsigned char *)text;

    if (length == 0)
        return 0;
    if (bytes[0] < 0x80) {
        *character = bytes[0];
        return 1;
    }

    size_t size = bytes[0] >= 0xF0 ? 4 : bytes[0] >= 0xE0 ? 3 : 2;
    if (bytes[0] < 0xC0 || bytes[0] > 0xF4 || size > length)
        return 0;

    uint32_t value = bytes[0] & (0x7FU >> size);
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        value = value << 6 | (bytes[i] & 0x3FU);
    }
    if (value < smallest[size] || value > 0x10FFFF || (value >= 0xD800 && value <= 0xDFFF))
        return 0;
    *character = value;
    return size;
}

size_t utf8_valid_length(const char *text, size_t length)
{
    size_t offset = 0;
    size_t size;
    uint32_t character;

    while ((size = utf8_decode(text + offset, length - offset, &character)) > 0)
        offset += size;
    return offset;
}

size_t ascii_length(const char *text)
{
    size_t length = 0;

    while (text[length] != '\0' && (unsigned char)text[length] < 0x80)
        length++;
    return length;
}

static size_t character_width(uint32_t character)
{
    if (character < 0x80 || !unicode_tables())
        return 1;

    locale_t previous = uselocale(unicode_tables());
    int width = wcwidth((wchar_t)character);
    uselocale(previous);
    return width < 0 ? 1 : (size_t)width;
}

size_t utf8_width(const char *text)
{
    const char *end = text + strlen(text);
    size_t width = 0;
    size_t size;
    uint32_t character;

    for (; (size = utf8_decode(text, (size_t)(end - text), &character)) > 0; text += size)
        width += character_width(character);
    return width;
}

/* Takes one character off the text. An invalid byte counts as one that matches only itself. */
static uint32_t take_caseless(const char **text)
{
    uint32_t character;
    size_t size = utf8_decode(*text, strnlen(*text, 4), &character);

    if (size == 0)
        return UINT32_MAX - (unsigned char)*(*text)++;
    *text += size;
    if (character < 0x80)
        return (uint32_t)toupper((int)character);
    return unicode_tables() ? towupper_l(character, unicode_tables()) : character;
}

int utf8_compare_caseless(const char *a, const char *b)
{
    while (*a != '\0' && *b != '\0') {
        uint32_t left = take_caseless(&a);
        uint32_t right = take_caseless(&b);

        if (left != right)
            return left < right ? -1 : 1;
    }
    return (*a != '\0') - (*b != '\0');
}

bool unicode_is_alphanumeric(uint32_t character)
{
    if (character < 0x80)
        return isalnum((int)character);

    locale_t tables = unicode_tables();
    return tables && (iswalnum_l(character, tables) ||
                      iswctype_l(character, wctype_l("combining", tables), tables));
}

bool unicode_is_control(uint32_t character)
{
    return character < 0x20 || (character >= 0x7F && character <= 0x9F) ||
           (character >= 0x2028 && character <= 0x202E) ||
           (character >= 0x2066 && character <= 0x2069);
}
