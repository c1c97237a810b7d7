/* The three notations in which people write an address. */
#pragma once

#include "protocol/modbus.h"
#include "util/text.h"

enum addressing {
    ADDRESSING_WIRE,      /* from 0 */
    ADDRESSING_ONE_BASED, /* from 1 */
    ADDRESSING_MODICON,   /* a digit for the table, then from 1: 40001 or 400001 */
};

enum {
    SHORT_REFERENCE_MAX = 9999, /* the addresses that five digits can refer to */
};

/* Indexed by the enums, and ended by NULL. Tables go by their config keys. */
extern const char *const addressing_names[];
extern const char *const table_names[];

/* A file record is "FILE:RECORD" in any notation. */
struct phrase address_format(enum addressing addressing, enum table_kind table, uint32_t address);

/* The five-digit Modicon reference of wire address 0, as a number: 40001. */
uint32_t address_first_reference(enum table_kind table);

/* "100" or "100-103" */
struct phrase address_format_range(enum addressing addressing, enum table_kind table,
                                   struct range range);

/*
 * Reads a Modicon reference. Leading zeros count: 10001 is the first discrete input, and 010001 is
 * a coil. So is a number that can be no other table's reference, such as 17.
 */
bool address_parse_modicon(const char *text, enum table_kind *table, uint32_t *address);
