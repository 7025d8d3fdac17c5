/* libFuzzer's way into the pose solver. The input is a change to one word of the model's table, and then a
   case. Its count is that of the points that follow. */
#include <math.h>
#include <string.h>

#include "case.h"

typedef struct {
    uint32_t word, flips;
    pose_case given;
} head;

enum { HEAD_WORDS = 64 }; /* Of the table. They are few among its million, and get half of the changes. */

static void check(const relnav_pose_result *result) {
    double numbers[55];
    memcpy(numbers, &result->noise_m, sizeof numbers);
    for (int i = 0; i < 55; i++)
        if (result->status == RELNAV_POSE_SOLVED && !isfinite(numbers[i])) abort();
    if (result->inliers > result->points) abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t count) {
    static void *memory;
    static uint32_t *table;
    static size_t table_bytes;
    head first;
    relnav_pose_result result;
    if (!memory) memory = malloc(RELNAV_POSE_BYTES), table = read_table(getenv("MODEL_TABLE"), &table_bytes);
    if (count < sizeof first) return 0;
    memcpy(&first, data, sizeof first);
    first.given.count = (count - sizeof first) / (3 * sizeof(double));
    size_t size = first.given.count * 3 * sizeof(double);
    double *points_m = memcpy(malloc(size), data + sizeof first, size);
    uint32_t *word = &table[first.word / 2 % (first.word % 2 ? table_bytes / 4 : HEAD_WORDS)];
    *word ^= first.flips;
    void *solver = relnav_pose_init(memory, RELNAV_POSE_BYTES, table, table_bytes);
    if (solver) process(solver, &first.given, points_m, &result), check(&result);
    *word ^= first.flips;
    free(points_m);
    return 0;
}
