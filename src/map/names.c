#include "map/names.h"

#include <sys/param.h>

#include "map/bounds.h"
#include "map/device.h"
#include "util/unicode.h"

/* In a larger map only this many names, around where the typed one would stand, are compared. */
enum {
    CANDIDATES_MAX = 2048
};

static int compare(const struct point *point, const char *name, const struct device *device)
{
    int order = strcmp(point->name, name);

    return order != 0 || !device ? order : strcmp(point->device->name, device->name);
}

static int compare_points(const void *a, const void *b)
{
    const struct point *other = *(struct point *const *)b;

    return compare(*(struct point *const *)a, other->name, other->device);
}

void names_sort(struct names *names)
{
    if (names->count > 0)
        qsort(names->points, names->count, sizeof(void *), compare_points);
}

static size_t first_not_before(const struct names *names, const char *name,
                               const struct device *device)
{
    size_t low = 0;
    size_t high = names->count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (compare(names->points[middle], name, device) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

size_t names_find(const struct names *names, const char *name, const struct device *device,
                  struct point *found[static 2])
{
    size_t next = first_not_before(names, name, device);
    size_t count = 0;

    while (count < 2 && next < names->count && compare(names->points[next], name, device) == 0)
        found[count++] = names->points[next++];
    return count;
}

struct point *names_suggest(const struct names *names, const char *name,
                            const struct device *device)
{
    size_t middle = first_not_before(names, name, NULL);
    size_t end = MIN(names->count, MAX(middle + CANDIDATES_MAX / 2, CANDIDATES_MAX));
    size_t first = end - MIN(end, CANDIDATES_MAX);
    const char *words[CANDIDATES_MAX];
    struct point *found[2];

    for (size_t i = first; i < end; i++)
        words[i - first] = names->points[i]->name;

    int nearest = text_nearest(name, words, end - first);
    if (nearest < 0)
        return NULL;

    struct point *point = names->points[first + (size_t)nearest];
    return names_find(names, point->name, device, found) > 0 ? found[0] : point;
}

bool name_may_hold(uint32_t character)
{
    return character == '_' || character == '-' || unicode_is_alphanumeric(character);
}

bool name_is_valid(const char *text)
{
    size_t length = strlen(text);
    size_t size;
    uint32_t c;

    for (size_t offset = 0; offset < length; offset += size) {
        size = utf8_decode(text + offset, length - offset, &c);
        if (size == 0 || !name_may_hold(c))
            return false;
    }
    return length > 0 && length <= CONFIG_NAME_MAX;
}
