/* One scan with all that goes with it, as cases.py lays it out. The points follow. */
#include "pose.h"
#include "../vision/table.h"

typedef struct {
    int32_t count;
    uint8_t forgets, has_guess;
    relnav_pose guess;
} pose_case;

static int process(void *solver, const pose_case *given, const double *points_m, relnav_pose_result *result) {
    if (given->forgets) relnav_pose_forget(solver);
    return relnav_pose_process(solver, points_m, given->count, given->has_guess ? &given->guess : NULL, result);
}
