/* Reads a table of stars or of a model. */
#include <stdio.h>
#include <stdlib.h>

/* On the heap at its exact size, so that a sanitizer sees any access beyond it. */
static void *read_table(const char *path, size_t *size) {
    FILE *file = path ? fopen(path, "rb") : NULL;
    if (!file || fseek(file, 0, SEEK_END)) exit(2);
    *size = (size_t)ftell(file);
    void *table = malloc(*size);
    rewind(file);
    if (fread(table, 1, *size, file) != *size) exit(2);
    fclose(file);
    return table;
}
