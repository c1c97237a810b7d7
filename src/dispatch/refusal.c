#include "dispatch/refusal.h"

enum exception refusal_exception(const struct refusal *refusal, const struct map *map)
{
    static const enum exception exceptions[REFUSAL_KIND_COUNT] = {
        [REFUSAL_UNKNOWN_UNIT] = EXCEPTION_UNKNOWN_UNIT,
        [REFUSAL_UNSUPPORTED] = EXCEPTION_ILLEGAL_FUNCTION,
        [REFUSAL_MALFORMED] = EXCEPTION_ILLEGAL_VALUE,
        [REFUSAL_DENIED] = EXCEPTION_ILLEGAL_FUNCTION,
        [REFUSAL_NOT_WRITABLE] = EXCEPTION_ILLEGAL_FUNCTION,
        [REFUSAL_NO_OBJECT] = EXCEPTION_ILLEGAL_ADDRESS,
        [REFUSAL_NO_STATUS] = EXCEPTION_ILLEGAL_FUNCTION,
        [REFUSAL_RECORD_TYPE] = EXCEPTION_ILLEGAL_ADDRESS,
        [REFUSAL_LONG_QUEUE] = EXCEPTION_ILLEGAL_VALUE,
        [REFUSAL_LATE] = EXCEPTION_DEVICE_FAILURE,
        [REFUSAL_NOT_SENT] = EXCEPTION_DEVICE_FAILURE,
        [REFUSAL_NO_ADDRESS] = EXCEPTION_ILLEGAL_ADDRESS,
        [REFUSAL_READ_ONLY] = EXCEPTION_ILLEGAL_ADDRESS,
        [REFUSAL_SPLIT_NUMBER] = EXCEPTION_ILLEGAL_ADDRESS,
        [REFUSAL_OUTSIDE_LIMITS] = EXCEPTION_ILLEGAL_VALUE,
        [REFUSAL_STALE] = EXCEPTION_DEVICE_FAILURE,
        [REFUSAL_NOT_STORED] = EXCEPTION_DEVICE_FAILURE,
    };

    if (refusal->is_silent || (refusal->kind == REFUSAL_UNKNOWN_UNIT && map->ignore_unknown_units))
        return EXCEPTION_NONE;
    if (refusal->kind == REFUSAL_UPSTREAM || refusal->kind == REFUSAL_GATEWAY)
        return failure_exception(refusal->failure);
    return exceptions[refusal->kind];
}

uint64_t refusal_class(const struct refusal *refusal)
{
    _Static_assert(
        REFUSAL_NO_ADDRESS + (REFUSAL_KIND_COUNT - REFUSAL_NO_ADDRESS) * TABLE_KIND_COUNT <= 64,
        "each class needs a bit");
    if (refusal->kind < REFUSAL_NO_ADDRESS)
        return UINT64_C(1) << refusal->kind;
    return UINT64_C(1) << (REFUSAL_NO_ADDRESS +
                           (refusal->kind - REFUSAL_NO_ADDRESS) * TABLE_KIND_COUNT +
                           function_find(refusal->function)->table);
}
