/* `solve TABLE < cases`: through the C API, writes each case's result. */
#include <string.h>

#include "case.h"

static _Alignas(8) uint8_t memory[RELNAV_POSE_BYTES];

int main(int count, char **arguments) {
    size_t table_bytes;
    void *table = read_table(arguments[count - 1], &table_bytes);
    pose_case given;
    memset(memory, 0xA5, sizeof memory); /* Nothing may rest on what was there. */
    void *solver = relnav_pose_init(memory, sizeof memory, table, table_bytes);
    while (solver && fread(&given, sizeof given, 1, stdin)) {
        double *points_m = calloc(given.count, 3 * sizeof(double));
        relnav_pose_result result;
        if (!fread(points_m, 3 * sizeof(double), given.count, stdin)) return 2;
        process(solver, &given, points_m, &result);
        fwrite(&result, sizeof result, 1, stdout);
        free(points_m);
    }
    return !solver;
}
