#include "sources/mqtt/json/paths.h"

#include <errno.h>
#include <sys/param.h>

#include "util/macros.h"

#define FNV_PRIME UINT64_C(0x100000001B3)

enum {
    INDEX_DIGITS_MAX = 9
};

size_t json_pointer_count_steps(const char *pointer)
{
    size_t count = 0;

    for (; *pointer != '\0'; pointer++)
        count += *pointer == '/';
    return count;
}

int json_paths_init(struct json_paths *paths, size_t n_steps)
{
    *paths = (struct json_paths){ .count = 1, .n_slots = 4 };
    while (paths->n_slots < 4 * n_steps)
        paths->n_slots *= 2;
    paths->all = calloc(1 + n_steps, sizeof(*paths->all));
    paths->slots = calloc(paths->n_slots, sizeof(*paths->slots));
    if (paths->all && paths->slots)
        return 0;
    json_paths_clear(paths);
    return -ENOMEM;
}

void json_paths_clear(struct json_paths *paths)
{
    freep(&paths->all);
    freep(&paths->slots);
}

/* The step's slot, or else the free one where it would go. */
static uint32_t *find_slot(const struct json_paths *paths, const struct json_path *parent,
                           const char *step, size_t length)
{
    uint64_t hash = (uint64_t)(parent - paths->all + 1) * FNV_PRIME;

    for (size_t i = 0; i < length; i++)
        hash = (hash ^ (unsigned char)step[i]) * FNV_PRIME;
    for (hash ^= hash >> 40;; hash++) {
        uint32_t *slot = &paths->slots[hash & (paths->n_slots - 1)];
        const struct json_path *path = &paths->all[*slot];

        if (*slot == 0 || (path->parent == parent && path->step_length == length &&
                           memcmp(path->step, step, length) == 0))
            return slot;
    }
}

static struct json_path *find_step(const struct json_paths *paths, const struct json_path *parent,
                                   const char *step, size_t length)
{
    uint32_t index = *find_slot(paths, parent, step, length);

    return index > 0 ? &paths->all[index] : NULL;
}

static struct json_path *add_step(struct json_paths *paths, struct json_path *parent,
                                  const char *step, size_t length)
{
    uint32_t *slot = find_slot(paths, parent, step, length);

    if (*slot > 0)
        return &paths->all[*slot];

    parent->has_members = true;
    if (length <= INDEX_DIGITS_MAX && strspn(step, "0123456789") == length)
        parent->n_elements = MAX(parent->n_elements, (uint32_t)strtoul(step, NULL, 10) + 1);
    *slot = (uint32_t)paths->count++;
    paths->all[*slot] = (struct json_path){ .parent = parent, .step = step, .step_length = length };
    return &paths->all[*slot];
}

const struct json_path *json_paths_add(struct json_paths *paths, const char *pointer)
{
    struct json_path *path = paths->all;

    for (size_t length; *pointer++ == '/'; pointer += length) {
        length = strcspn(pointer, "/");
        path = add_step(paths, path, pointer, length);
    }
    return path;
}

const struct json_path *json_paths_find(const struct json_paths *paths, const char *pointer)
{
    const struct json_path *path = paths->all;

    for (size_t length; path && *pointer++ == '/'; pointer += length) {
        length = strcspn(pointer, "/");
        path = find_step(paths, path, pointer, length);
    }
    return path;
}

struct json_path *json_paths_find_member(const struct json_paths *paths,
                                         const struct json_path *object, const char *key)
{
    char step[JSON_KEY_SIZE_MAX + 2];
    size_t length = 0;

    for (; *key != '\0'; key++) {
        if (length >= JSON_KEY_SIZE_MAX)
            return NULL;
        if (*key == '~' || *key == '/') {
            step[length++] = '~';
            step[length++] = *key == '~' ? '0' : '1';
        } else {
            step[length++] = *key;
        }
    }
    return find_step(paths, object, step, length);
}

struct json_path *json_paths_find_element(const struct json_paths *paths,
                                          const struct json_path *array, uint32_t index)
{
    char digits[INDEX_DIGITS_MAX];
    size_t start = sizeof(digits);

    if (index >= array->n_elements)
        return NULL;
    do {
        digits[--start] = (char)('0' + index % 10);
        index /= 10;
    } while (index > 0);
    return find_step(paths, array, digits + start, sizeof(digits) - start);
}
