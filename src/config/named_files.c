#include "config/named_files.h"

bool node_read_file(const struct node *node, struct text_file *file, size_t size_max)
{
    CLEANUP(freep) char *path = node_copy_path(node);

    if (!path)
        return false;

    int result = text_file_read(file, path, TEXT_FILE_REGULAR, size_max);
    return result == 0 ||
           node_expected(node, "a file that can be read; %s: %s",
                         text_excerpt(path, strlen(path)).text, text_file_error(result));
}

bool node_read_secret(const struct node *node, char *secret, size_t size)
{
    CLEANUP(text_file_clear) struct text_file file = { 0 };

    if (!node_read_file(node, &file, 4 * size))
        return false;

    text_file_drop_byte_order_mark(&file);

    const char *text = buffer_text(&file.text);
    size_t length = strcspn(text, "\n");
    if (length == 0 || length >= size || text[length + strspn(text + length, "\n")] != '\0')
        return node_expected(node, "a file with one line of 1 to %zu bytes", size - 1);
    if (file.status.st_mode & S_IROTH)
        node_warning(node, "found that every user can read %s, expected chmod o-r",
                     node_describe(node).text);

    memcpy(secret, text, length);
    secret[length] = '\0';
    return true;
}
