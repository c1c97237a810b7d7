/*
 * The words that register lists use. To teach the importer another, add it to a table in
 * vocabulary.c, or in column_kinds.c if it is a header. Case, spaces and punctuation never count:
 * "R/W" is spelt "rw" there.
 */
#pragma once

#include "import/column_kinds.h"
#include "map/address.h"
#include "map/value/codec.h"

struct header_match {
    enum column column;
    int rank; /* of two for one column, the higher is meant */
    bool is_hex;
};

struct type_word {
    enum type type;
    bool is_filler;
    bool is_default; /* Kepware's word for the table's usual type */
    bool has_order;
    enum order order;
    uint32_t size; /* from [ ]: a string's registers, or else elements; 0 if there are none */
    uint32_t ambiguous_size; /* from ( ), which may count bits, bytes, registers or elements */
};

/* Whether the text is one of the spellings, which have a space between them. */
bool word_is(const char *text, const char *spellings);

/* What people put in a cell that doesn't apply. */
bool word_is_blank(const char *text);

/* "Address (hex)", but not "Address (dec/hex)". */
bool header_says_hex(const char *text);

bool word_to_header(const char *text, struct header_match *header);
bool word_to_type(const char *text, struct type_word *type);

/* These return -1 for a word that they don't know. */
int word_to_table(const char *text);
int word_to_order(const char *text);
int word_to_flag(const char *text);
int word_to_writable(const char *access);

/* A bit for each table that a title such as "2. Input registers (FC 4)" names. */
unsigned title_to_tables(const char *text);
