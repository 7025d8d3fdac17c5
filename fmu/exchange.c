/* Frames to the core, and its answers into the outputs and the log. */
#include <math.h>

#include "unit.h"

/* A double cannot hold a GPS time to the nanosecond, so whole seconds are converted apart. */
static int64_t nanoseconds(double seconds) {
    double whole = floor(seconds);
    return (int64_t)whole * 1000000000 + llround((seconds - whole) * 1e9);
}

int64_t unit_gps_ns(const Unit *unit, double time_s) {
    return nanoseconds(unit->state.slots[SLOT_START_GPS_S]) + nanoseconds(time_s);
}

static double time_of(const Unit *unit, const relnav_message *message) {
    return (double)(message->time_ns - unit_gps_ns(unit, 0)) / 1e9;
}

static void derive_estimate(double *slots) {
    const double *position = slots + SLOT_ESTIMATE_POSITION_M, *lower_triangle = slots + SLOT_ESTIMATE_COVARIANCE;
    slots[SLOT_ESTIMATE_RANGE_M] = hypot(hypot(position[0], position[1]), position[2]);
    for (int i = 0; i < 3; i++) slots[SLOT_ESTIMATE_POSITION_SIGMA_M + i] = sqrt(lower_triangle[i * (i + 3) / 2]);
}

static void take_outputs(Unit *unit, const relnav_message *message) {
    for (int i = 0; i < OUTPUT_COUNT; i++) {
        double *slots = unit->state.slots + OUTPUTS[i].slot;
        if (!OUTPUTS[i].decode(message, OUTPUTS[i].is_report ? slots + FIELDS_OFFSET : slots)) continue;
        unit->state.heard[i] = true;
        if (!OUTPUTS[i].is_report) continue;
        slots[VALID_OFFSET] = true;
        slots[TIME_OFFSET] = time_of(unit, message);
    }
}

/* An output whose packet was due and has not come goes to zero: a cycle without orders applies nothing. */
static void end_cycle(State *state) {
    for (int i = 0; i < OUTPUT_COUNT; i++) {
        if (!state->heard[i] && (state->is_major || !OUTPUTS[i].is_report))
            memset(state->slots + OUTPUTS[i].slot, 0, (size_t)OUTPUTS[i].count * sizeof(double));
        state->heard[i] = false;
    }
    state->is_major = false;
}

static void take_event(Unit *unit, const relnav_message *message) {
    relnav_event_packet event;
    if (!relnav_decode_event(message, &event)) return;
    unit->state.slots[SLOT_MODE] = event.mode;
    unit_log(unit, STATUS_OK, "at %g s, in the mode %s: %s, %g", time_of(unit, message),
             relnav_mode_label(event.mode), relnav_event_label(event.event), event.value);
}

/* These outcomes point to the wiring of the model. The others are part of any flight. */
static void take_innovation(Unit *unit, const relnav_message *message) {
    relnav_innovation_packet sample;
    if (!relnav_decode_innovation(message, &sample) || unit->state.slots[SLOT_RAW]) return;
    switch (sample.outcome) {
    case RELNAV_OUTCOME_INVALID:
    case RELNAV_OUTCOME_LATE:
    case RELNAV_OUTCOME_EARLY:
    case RELNAV_OUTCOME_OVERFLOW:
        unit_log(unit, STATUS_WARNING, "the core dropped the %s reading of %g s as %s",
                 relnav_sensor_label(sample.sensor), time_of(unit, message), relnav_outcome_label(sample.outcome));
    }
}

static void take_packet(const relnav_message *message, void *context) {
    Unit *unit = context;
    double *slots = unit->state.slots;
    take_outputs(unit, message);
    switch (message->identification) {
    case RELNAV_ACKNOWLEDGEMENT_ID: relnav_decode_acknowledgement(message, &unit->answer); break;
    case RELNAV_EVENT_ID: take_event(unit, message); break;
    case RELNAV_INNOVATION_ID: take_innovation(unit, message); break;
    case RELNAV_NAVIGATION_ID: derive_estimate(slots); break;
    case RELNAV_GUIDANCE_ID: slots[SLOT_MODE] = slots[SLOT_GUIDANCE_MODE]; break;
    case RELNAV_BOOT_ID: slots[SLOT_MODE] = RELNAV_MODE_IDLE; break;
    case RELNAV_HOUSEKEEPING_ID: unit->state.is_major = true; break;
    case RELNAV_CYCLE_END_ID: end_cycle(&unit->state); break;
    }
}

void unit_send(Unit *unit, const uint8_t *frames, size_t count) {
    relnav_reader reader = {0};
    if (!buffer_append(unit, &unit->streams[UPLINK], frames, count)) return;
    for (size_t taken = 0; taken < count;) {
        const uint8_t *output;
        taken += relnav_receive(unit->state.core, frames + taken, count - taken);
        size_t length = relnav_take_output(unit->state.core, &output);
        if (!buffer_append(unit, &unit->streams[DOWNLINK], output, length)) return;
        for (const relnav_message *message; (message = relnav_read(&reader, &output, &length));)
            take_packet(message, unit);
    }
}
