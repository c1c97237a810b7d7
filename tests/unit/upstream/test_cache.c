/* Which reads a kept reply may answer. */
#include "support.h"
#include "upstream/cache.h"
#include "util/bytes.h"

#define CACHE CLEANUP(cache_clear) struct cache

enum {
    MAX_AGE = 100,
    MISS = -1,
};

static struct transaction read_of(uint8_t unit, uint32_t address)
{
    struct transaction read = { .unit = unit };

    pdu_encode_read(&read.request, TABLE_HOLDING_REGISTERS, (struct range){ address, 1 });
    return read;
}

static void store(struct cache *cache, struct transaction read, uint16_t value, usec_t now)
{
    read.reply = (struct pdu){ 4, { 3, 2, (uint8_t)(value >> 8), (uint8_t)value } };
    cache_store(cache, &read, now);
}

static int look_up(const struct cache *cache, struct transaction read, usec_t now)
{
    bool is_found = cache_answer(cache, &read, MAX_AGE, now);

    assert_int_equal(read.is_cached, is_found);
    assert_int_equal(read.reply.size, is_found ? 4 : 0);
    return is_found ? be16_read(read.reply.bytes + 2) : MISS;
}

static void only_the_very_same_read_is_answered(void **state)
{
    CACHE cache = { 0 };

    assert_int_equal(look_up(&cache, read_of(0, 0), 1), MISS);
    store(&cache, read_of(0, 0), 7, 1);
    assert_int_equal(look_up(&cache, read_of(0, 0), 1), 7);
    assert_int_equal(look_up(&cache, read_of(1, 0), 1), MISS);
    for (size_t i = 0; i < read_of(0, 0).request.size; i++) {
        struct transaction other = read_of(0, 0);

        other.request.bytes[i]++;
        assert_int_equal(look_up(&cache, other, 1), MISS);
    }
}

static void a_reply_serves_until_its_age_is_reached_or_a_newer_one_comes(void **state)
{
    CACHE cache = { 0 };

    store(&cache, read_of(1, 0), 7, 10);
    assert_int_equal(look_up(&cache, read_of(1, 0), 10 + MAX_AGE - 1), 7);
    assert_int_equal(look_up(&cache, read_of(1, 0), 10 + MAX_AGE), MISS);
    store(&cache, read_of(1, 0), 8, 20);
    assert_int_equal(look_up(&cache, read_of(1, 0), 20), 8);
    assert_int_equal(look_up(&cache, read_of(1, 0), 10 + MAX_AGE), 8);
}

static void a_drop_takes_what_came_before_it_even_in_the_same_microsecond(void **state)
{
    CACHE cache = { 0 };

    store(&cache, read_of(2, 0), 8, 1);
    store(&cache, read_of(1, 0), 7, 1);
    cache_drop_unit(&cache, 1);
    assert_int_equal(look_up(&cache, read_of(1, 0), 1), MISS);
    assert_int_equal(look_up(&cache, read_of(2, 0), 1), 8);

    store(&cache, read_of(1, 0), 9, 1);
    assert_int_equal(look_up(&cache, read_of(1, 0), 1), 9);
    cache_drop_all(&cache);
    assert_int_equal(look_up(&cache, read_of(1, 0), 1), MISS);
    assert_int_equal(look_up(&cache, read_of(2, 0), 1), MISS);
}

static void a_full_cache_keeps_the_newest_and_mixes_nothing_up(void **state)
{
    const uint32_t n_recent = CACHE_SETS * CACHE_WAYS / 4;
    CACHE cache = { 0 };

    for (uint32_t address = 0; address < ADDRESS_SPACE; address++)
        store(&cache, read_of(1, address), (uint16_t)address, 1);
    for (uint32_t address = 0; address < ADDRESS_SPACE; address++) {
        int value = look_up(&cache, read_of(1, address), 1);

        if (value != MISS || address >= ADDRESS_SPACE - n_recent)
            assert_int_equal(value, address);
    }
}

static void without_memory_nothing_is_kept(void **state)
{
    CACHE cache = { 0 };

    fail_allocation(1);
    store(&cache, read_of(1, 0), 7, 1);
    assert_int_equal(look_up(&cache, read_of(1, 0), 1), MISS);
    store(&cache, read_of(1, 0), 8, 1);
    assert_int_equal(look_up(&cache, read_of(1, 0), 1), 8);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_the_very_same_read_is_answered),
        cmocka_unit_test(a_reply_serves_until_its_age_is_reached_or_a_newer_one_comes),
        cmocka_unit_test(a_drop_takes_what_came_before_it_even_in_the_same_microsecond),
        cmocka_unit_test(a_full_cache_keeps_the_newest_and_mixes_nothing_up),
        cmocka_unit_test(without_memory_nothing_is_kept),
    };

    return RUN_TESTS(tests, argc, argv);
}
