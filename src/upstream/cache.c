#include "upstream/cache.h"

struct cache_entry {
    uint64_t key;    /* 0 if it is unused */
    uint64_t number; /* how many had been stored with it */
    usec_t time;
    struct pdu reply;
};

/* The unit and the five bytes of the request. */
static uint64_t key_of(const struct transaction *read)
{
    uint64_t key = read->unit;

    for (size_t i = 0; i < read->request.size; i++)
        key = key << 8 | read->request.bytes[i];
    return key;
}

/* The entry with that key, or else the one that it would replace. */
static struct cache_entry *find_place(const struct cache *cache, uint64_t key)
{
    const uint64_t golden_ratio = 0x9E3779B97F4A7C15;
    struct cache_entry *set =
        cache->entries + key * golden_ratio / (UINT64_MAX / CACHE_SETS + 1) * CACHE_WAYS;
    struct cache_entry *oldest = set;

    for (struct cache_entry *entry = set; entry < set + CACHE_WAYS; entry++) {
        if (entry->key == key)
            return entry;
        oldest = entry->number < oldest->number ? entry : oldest;
    }
    return oldest;
}

void cache_clear(struct cache *cache)
{
    freep(&cache->entries);
}

void cache_store(struct cache *cache, const struct transaction *read, usec_t now)
{
    if (!cache->entries)
        cache->entries = calloc(CACHE_SETS, CACHE_WAYS * sizeof(*cache->entries));
    if (cache->entries)
        *find_place(cache, key_of(read)) = (struct cache_entry){
            .key = key_of(read), .number = ++cache->n_stored, .time = now, .reply = read->reply
        };
}

bool cache_answer(const struct cache *cache, struct transaction *read, usec_t max_age, usec_t now)
{
    uint64_t key = key_of(read);
    const struct cache_entry *entry = cache->entries ? find_place(cache, key) : NULL;

    if (!entry || entry->key != key || entry->number <= cache->all_dropped_at ||
        entry->number <= cache->dropped_at[read->unit] || now >= entry->time + max_age)
        return false;
    pdu_set(&read->reply, entry->reply.bytes, entry->reply.size);
    read->is_cached = true;
    return true;
}

void cache_drop_unit(struct cache *cache, uint8_t unit)
{
    cache->dropped_at[unit] = cache->n_stored;
}

void cache_drop_all(struct cache *cache)
{
    cache->all_dropped_at = cache->n_stored;
}
