/* Flies from 5 km to a hold at 100 m, on a camera and then a LIDAR. The plant is two point masses about a
   spherical Earth, and a chaser with equal moments of inertia that gives any torque and thrust. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <relnav_messages.h>

#define MU 3.986004418e14 /* m^3/s^2 */
#define INERTIA 100.0     /* kg m^2, which is the core's default. */
#define START_NS 1394928018000000000 /* 20 March 2024, since the GPS epoch. */

/* Encodes one packet from its fields, and gives it to the core. */
#define SEND(kind, sequence, ...) \
    relnav_feed(core, frame, relnav_encode_##kind(frame, sizeof frame, sequence, now_ns, \
                                                  &(relnav_##kind##_packet){__VA_ARGS__}), on_packet, NULL)

typedef struct { double r[3], v[3]; } Orbit;
static Orbit chaser = {{6928137, 0, 0}, {0, -1003.18, 7518.46}};
static Orbit target = {{6928435.2, -363.6, 4995.7}, {-5.474, -1003.135, 7518.126}};
static double q[4] = {0.6609, 0, 0, 0.7505}, rate[3]; /* The attitude, scalar last, and the body's rate. */
static relnav_actuation_packet orders;
static int mode;

static double noise(double sigma) { return sigma * sqrt(12) * (rand() / (double)RAND_MAX - 0.5); }
static double norm(const double *a) { return sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2]); }
static double cross(const double *a, const double *b, int i) {
    return a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

/* Turns a vector from body axes into inertial ones if `sense` is 1, and back if it is -1. */
static void rotate(const double *a, int sense, double *turned) {
    double t[3] = {2 * cross(q, a, 0), 2 * cross(q, a, 1), 2 * cross(q, a, 2)};
    for (int i = 0; i < 3; i++) turned[i] = a[i] + sense * q[3] * t[i] + cross(q, t, i);
}

static void leapfrog(Orbit *body, const double *thrust, double dt) {
    for (int i = 0; i < 3; i++) body->r[i] += body->v[i] * dt / 2;
    double pull = -MU / pow(norm(body->r), 3);
    for (int i = 0; i < 3; i++) body->v[i] += (pull * body->r[i] + thrust[i]) * dt;
    for (int i = 0; i < 3; i++) body->r[i] += body->v[i] * dt / 2;
}

/* Moves the plant on by a second, and gives the mean rate over it, as a gyro does. */
static void advance(double *mean_rate) {
    const double dt = 0.1, coasting[3] = {0};
    for (int i = 0; i < 3; i++) mean_rate[i] = rate[i] + orders.torque_nm[i] / INERTIA / 2;
    for (int step = 0; step < 10; step++) {
        double thrust[3], half[3], turned[4];
        rotate(orders.thrust_mps2, 1, thrust);
        leapfrog(&chaser, thrust, dt);
        leapfrog(&target, coasting, dt);
        for (int i = 0; i < 3; i++) half[i] = (rate[i] + orders.torque_nm[i] / INERTIA * dt / 2) * dt / 2;
        for (int i = 0; i < 3; i++) rate[i] += orders.torque_nm[i] / INERTIA * dt;
        for (int i = 0; i < 3; i++) turned[i] = q[i] + q[3] * half[i] + cross(q, half, i);
        turned[3] = q[3] - q[0] * half[0] - q[1] * half[1] - q[2] * half[2];
        for (int i = 0; i < 4; i++) q[i] = turned[i] / hypot(norm(turned), turned[3]);
    }
}

static void on_packet(const relnav_message *message, void *context) {
    relnav_event_packet event;
    relnav_acknowledgement_packet answer;
    (void)context;
    relnav_decode_actuation(message, &orders);
    if (relnav_decode_event(message, &event) && event.event == RELNAV_EVENT_MODE_CHANGED)
        printf("%6.0f s  %s\n", (message->time_ns - START_NS) / 1e9, relnav_mode_label(mode = event.mode));
    if (relnav_decode_acknowledgement(message, &answer) && answer.verdict != RELNAV_VERDICT_ACCEPTED)
        printf("request %u: %s\n", (unsigned)answer.command_id, relnav_verdict_label(answer.verdict));
}

int main(void) {
    static uint64_t memory[RELNAV_CORE_BYTES / sizeof(uint64_t)];
    uint8_t frame[RELNAV_ANY_FRAME_BYTES];
    int64_t now_ns = START_NS;
    double gyro[3] = {0}, apart[3], sight[3] = {0};
    void *core = relnav_init(memory, sizeof memory);
    if (!core) return 1;

    SEND(reset, 0, .protocol = RELNAV_PROTOCOL_VERSION);
    SEND(parameters, 0, .command_id = 1, .count = 1, .numbers = {RELNAV_PARAMETER_GRAVITY},
         .values = {RELNAV_GRAVITY_POINT_MASS});
    SEND(command, 0, .command_id = 2, .opcode = RELNAV_OPCODE_ENABLE_THRUST);
    SEND(command, 1, .command_id = 3, .opcode = RELNAV_OPCODE_RENDEZVOUS);

    for (uint32_t second = 0; second < 129600 && mode != RELNAV_MODE_HOLD; second++, now_ns += 1000000000) {
        for (int i = 0; i < 3; i++) apart[i] = target.r[i] - chaser.r[i];
        rotate(apart, -1, sight);
        double range = norm(sight), azimuth = atan2(sight[2], sight[1]), elevation = asin(sight[0] / range);
        bool in_view = sight[1] > range * cos(0.2);
        SEND(gyro, second, {gyro[0] + noise(1e-6), gyro[1] + noise(1e-6), gyro[2] + noise(1e-6)});
        SEND(star_tracker, second, {q[0] + noise(5e-6), q[1] + noise(5e-6), q[2] + noise(5e-6), q[3] + noise(5e-6)});
        if (second % 10 == 0)
            SEND(gnss, second / 10, {chaser.r[0], chaser.r[1], chaser.r[2]}, {chaser.v[0], chaser.v[1], chaser.v[2]});
        if (second % 10 == 0 && in_view) SEND(camera, second / 10, azimuth + noise(2e-4), elevation + noise(2e-4));
        if (range < 2000 && in_view) SEND(lidar, second, azimuth + noise(1e-3), elevation + noise(1e-3), range + noise(0.5));
        orders = (relnav_actuation_packet){0}; /* A cycle without orders applies nothing. */
        relnav_feed(core, frame, relnav_encode_tick(frame, sizeof frame, 0, now_ns), on_packet, NULL);
        advance(gyro);
    }
    printf("The true range is %.1f m.\n", norm(sight));
    return mode != RELNAV_MODE_HOLD;
}
