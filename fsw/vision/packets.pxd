# A solved image, as the frames that the core reads.

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from fsw.core.link.downlink cimport complete_packet
from fsw.core.link.framing cimport encode_frame
from fsw.core.math.elementary cimport asin, atan2, clamp
from fsw.core.math.quaternion cimport Quaternion, store_quaternion
from fsw.vision.order cimport Ranked, admit, sort_falling
from fsw.vision.spot cimport UNKNOWN, Spot, Spots
from relnav_codec cimport MAX_SPOTS, SPOTS_BYTES, SPOTS_ID, STAR_TRACKER_BYTES, STAR_TRACKER_ID
from relnav_codec cimport SpotsPacket, StarTrackerPacket, pack_spots, pack_star_tracker


cdef inline int seal(uint8_t* packet, int identification, int size, int sequence, int64_t time_ns,
                     uint8_t* frame) noexcept nogil:
    complete_packet(packet, identification, size, sequence, time_ns)
    return encode_frame(packet, size, frame)


cdef inline int write_attitude(Quaternion body, int sequence, int64_t time_ns, uint8_t* frame) noexcept nogil:
    cdef StarTrackerPacket fields
    cdef uint8_t packet[STAR_TRACKER_BYTES]
    store_quaternion(body, fields.quaternion)
    pack_star_tracker(&fields, packet)
    return seal(packet, STAR_TRACKER_ID, STAR_TRACKER_BYTES, sequence, time_ns, frame)


cdef inline int write_spots(const Spots* spots, Quaternion camera, int sequence, int64_t time_ns,
                            uint8_t* frame) noexcept nogil:
    """The brightest unknown ones, the brightest first."""
    cdef SpotsPacket fields
    cdef uint8_t packet[SPOTS_BYTES]
    cdef const Spot* spot
    cdef Ranked best[MAX_SPOTS]
    cdef int chosen[MAX_SPOTS]
    cdef int count = 0, slot, i
    for i in range(spots.count):
        slot = admit(best, &count, MAX_SPOTS, spots.at[i].flux) if spots.at[i].kind == UNKNOWN else -1
        if slot >= 0:
            chosen[slot] = i
    sort_falling(best, count)
    memset(&fields, 0, sizeof(fields))
    store_quaternion(camera, fields.quaternion)
    fields.count = count
    for i in range(count):
        spot = &spots.at[chosen[best[i].index]]
        fields.azimuths_rad[i] = atan2(spot.ray.z, spot.ray.y)
        fields.elevations_rad[i] = asin(clamp(spot.ray.x, -1, 1))
        fields.magnitudes[i], fields.sigmas_rad[i] = spot.magnitude, sqrt(spot.variance)
    pack_spots(&fields, packet)
    return seal(packet, SPOTS_ID, SPOTS_BYTES, sequence, time_ns, frame)
